"""From samples to band levels, events, runs and verdicts. It does no I/O and reads no clock.

Start with `analyzer`, the way in, and `events`, what comes out. The other files here are the vocabulary
that the sub-packages share.
"""
