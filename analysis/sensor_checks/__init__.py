"""Whether a sensor works and is calibrated: reference tones, clipping, gaps and its noise floor.

Start with `signal_watch` for health, or `tone` for calibration.
"""
