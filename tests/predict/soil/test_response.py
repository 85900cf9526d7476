import math

import numpy as np
import pytest

from groundwatch.predict.site_tests.line_source import SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.soil.calibration import calibrate, calibration_rows, join
from groundwatch.predict.soil.profile import Layer, Profile
from groundwatch.predict.soil.response import band_psr_db

SOFT = Profile((Layer(5, 120, 260, 1700, 6), Layer(math.inf, 180, 380, 1900, 8)))


def test_halving_both_steps_leaves_a_band_unchanged():
    profile = Profile((Layer(6, 150, 400, 1800, 30), Layer(math.inf, 700, 1800, 2200, 40)))
    usual, finer = (band_psr_db(profile, 60, np.array([0.0, 300, 2000]), 20, step_scale=x) for x in (1, 0.5))
    assert usual == pytest.approx(finer, abs=0.1)


def test_what_damping_has_taken_below_the_arithmetic_has_no_value():
    near_db, far_db = band_psr_db(SOFT, 50, np.array([100.0, 2000]), 100)
    assert -80 < near_db < 0
    assert math.isnan(far_db)


MEASURED = LsrTable(
    {
        SurfacePoint(25, 0): {10.0: 30.0, 20.0: 30.0},
        SurfacePoint(50, 0): {10.0: 12.0, 20.0: 9.0},
        SurfacePoint(200, 0): {10.0: 0.0},
        SurfacePoint(400, 0): {10.0: 5.0, 20.0: 5.0},
    },
    380,
)
MODEL_DB = {10.0: -20.0, 20.0: -30.0, 40.0: -40.0}


@pytest.fixture
def calibration():
    rows = calibration_rows(MEASURED)
    return calibrate(rows, {row: {10.0: 2.0, 20.0: 11.0, 40.0: 0.0} for row in rows})


def test_calibration_is_the_mean_difference_at_50_100_and_200_ft(calibration):
    assert calibration.adjustment_db == pytest.approx({10: 4, 20: -2})
    assert calibration.deviation_db == pytest.approx({10: 6})


@pytest.mark.parametrize(
    ("offset_ft", "lsr_db", "measured_hz"),
    [
        (50, {10: 12, 20: 9}, (10, 20)),
        (100, {10: 6, 20: -32}, (10,)),
        (400, {10: -16, 20: -32}, ()),
        (10, {10: -16, 20: -32}, ()),
    ],
)
def test_measurement_rules_inside_300_ft_and_the_calibrated_model_beyond(
    calibration, offset_ft, lsr_db, measured_hz
):
    joined = join(SurfacePoint(offset_ft, 0), MODEL_DB, calibration, MEASURED)
    assert (joined.lsr_db, joined.measured_hz) == (pytest.approx(lsr_db), measured_hz)
