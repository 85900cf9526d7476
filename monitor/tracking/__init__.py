"""Follows trains along the line. All that it knows is in the record, so data may arrive in any order.

Start with `tracker`.
"""
