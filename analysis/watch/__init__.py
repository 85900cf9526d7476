"""The level itself, whatever the detector makes of it: periods over a limit, and an instrument's glitches.

Start with `level_watch`.
"""
