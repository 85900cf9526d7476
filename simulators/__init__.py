"""Stand-ins for hardware: a campus with trains, a Shake, a SeedLink server and a hammer.

Start with `campus`.
"""
