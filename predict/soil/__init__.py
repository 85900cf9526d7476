"""The response of layered soil to a buried force, and its calibration against measurements."""
