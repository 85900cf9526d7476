"""The files of site tests: recordings, sensor layouts, passage logs, and the tables between the steps.

Start with `layout`.
"""
