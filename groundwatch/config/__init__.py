"""The TOML configuration file, with one module for each section.

Start with `root`.
"""
