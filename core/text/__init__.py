"""Text as people and programs save it: its encoding, its numbers and dates, and spreadsheets' cells.

Start with `encoding`, which turns bytes into text.
"""
