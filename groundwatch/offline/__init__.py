"""Recorded files through the same analysis as live data.

Start with `survey`.
"""
