"""The archive of raw samples, in miniSEED day files.

Start with `archive`.
"""
