"""Did the ground move at this time, and do an experiment's anomalies coincide with trains?

Start with `question`, then `answer`. `grade` says how rare a period is, and `size` how large.
"""
