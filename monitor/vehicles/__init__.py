"""Joins runs to the agency's vehicles. It reads runs and events, and never changes one.

Start with `naming`.
"""
