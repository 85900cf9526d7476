"""Which of the agency's vehicles made each run, and which vehicles are rough.

Start with `trips`, then `matching`.
"""
