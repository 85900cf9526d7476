"""What every layer needs: errors, units, times, phrases, and reading and writing small tables.

It knows nothing of trains. Start with `errors` and `times`.
"""
