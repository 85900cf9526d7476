"""The report on a day or a month of a hub's record.

Start with `report`. `process` makes one in a process of its own.
"""
