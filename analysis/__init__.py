"""Measurement: from samples to band levels, events and verdicts. No I/O and no clock."""
