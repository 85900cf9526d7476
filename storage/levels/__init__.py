"""One-second band levels in the record, and their sums by the minute and the hour.

Start with `seconds`.
"""
