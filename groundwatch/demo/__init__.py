"""The real station and hub on a simulated campus.

Start with `running`.
"""
