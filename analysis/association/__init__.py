"""What the channels tell together: which of their events are one train, and when it passed each.

Start with `finder`.
"""
