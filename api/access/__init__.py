"""Who may read, and who may change things.

Start with `tokens`, then `guards`.
"""
