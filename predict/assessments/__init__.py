"""The FTA's assessments of vibration, construction and airborne noise.

Each stands alone. `general` is the simplest to start with.
"""
