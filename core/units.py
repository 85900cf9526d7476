"""Conversion factors. The source reports work in US units, and sensors in SI."""

METRES_PER_INCH = 0.0254
METRES_PER_FOOT = 0.3048
KM_H_PER_MPH = 1.609344
FT_S_PER_MPH = 5280 / 3600
STANDARD_GRAVITY_M_S2 = 9.80665
