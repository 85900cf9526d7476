"""A passage's level: its window, the ambient around it, its confidence bounds and its verdict.

Start with `window`, then `own_level` and `verdict`. `decision` says what an event is.
"""
