"""What many passages and many hours show: baselines, drift from them, and how good a floor is.

Start with `baseline`.
"""
