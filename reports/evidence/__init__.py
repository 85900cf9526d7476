"""One event's evidence, as a short PDF and as a bundle that holds it.

Start with `report`.
"""
