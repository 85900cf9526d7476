"""What the hub and the station share as long-running processes: the log, signals and memory.

Start with `running`.
"""
