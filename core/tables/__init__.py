"""Small tables, such as thresholds and lists of times: reading users' files, and writing results.

Start with `reader`. `grid` finds the cells that it gives a meaning to.
"""
