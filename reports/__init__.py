"""PDF reports, and the pages, tables and figures that both kinds share.

Start with `document`, then `monitoring/` or `survey/`.
"""
