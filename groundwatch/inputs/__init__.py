"""Users' files and flags as values: sites, recordings, instrument responses and quantities.

Start with `recordings` or `site`.
"""
