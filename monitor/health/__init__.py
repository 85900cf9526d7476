"""The hub's watch on its channels, its stations and itself.

Start with `status` for what it reports, and `monitor` for how.
"""
