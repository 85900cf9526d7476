"""Recordings saved as text: CSV in any dialect, and loggers' and analyzers' exports.

Start with `reader`. `layout` works out what the columns are, and `rows` reads them.
"""
