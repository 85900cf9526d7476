"""Matplotlib figures of results.

Start with `event` for one event's spectrum, or `record` for a whole recording.
"""
