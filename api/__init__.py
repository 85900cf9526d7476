"""The hub's HTTP routes, dashboard and reports."""
