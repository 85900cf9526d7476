"""Events, runs, baselines, notes and faults in the record.

Each file holds one table's queries. Start with `events`.
"""
