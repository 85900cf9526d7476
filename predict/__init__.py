"""Predicted vibration and noise. It takes values, and reads no user's file.

Start with `site`, which gives each building's level as FDL + LSR.
"""
