"""The hub's HTTP side: its routes, and the dashboard in `static/`.

Start with `app`.
"""
