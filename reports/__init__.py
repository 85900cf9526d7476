"""The PDF reports on a period, a survey and an event, and the pages, tables and figures that they share.

Start with `document`, then `monitoring/`, `survey/` or `evidence/`.
"""
