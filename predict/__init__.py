"""Predicted vibration: FDL + LSR, assessments, site tests and the soil model."""
