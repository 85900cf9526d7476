"""The report on a survey from recorded files.

Start with `report`.
"""
