import math

import numpy as np
import pytest

from groundwatch.predict.site_tests.finite_line import USUAL_DECAY_DB, finite_line_db, measured_decay_db
from groundwatch.predict.site_tests.line_source import SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.site_tests.pass_by import MeasuringPoint, Passage, force_densities, normalisation_db
from tests.support.made_events import BANDS_HZ, made_event

TABLE_C_2 = {20: 4.6, 25: 5.6, 30: 6.5, 35: 7.1, 40: 7.7, 45: 8.2, 50: 8.6, 55: 9.1}
TABLE_C_3 = {28: -2, 64: -4, 18.6: -1, 52: -3, 66: -4}


def test_the_normalisation_is_the_uw_reports():
    assert {speed: normalisation_db(9, 90, speed) for speed in TABLE_C_2} == pytest.approx(TABLE_C_2, abs=0.1)


def test_the_finite_line_adjustment_is_the_uw_reports():
    adjustments_db = {
        x: float(finite_line_db(SurfacePoint(x, 0), 90, 90, 90_000, USUAL_DECAY_DB)) for x in TABLE_C_3
    }
    assert {x: round(each) for x, each in adjustments_db.items()} == TABLE_C_3


@pytest.mark.parametrize(("length_ft", "travel_ft"), [(380, 380), (380, 100), (95, 700)])
def test_the_adjustment_undoes_what_a_moving_train_delivers_in_a_window(length_ft, travel_ft):
    def lsr(middle_ft, length_ft):
        return np.arctan((middle_ft + length_ft / 2) / 130) - np.arctan((middle_ft - length_ft / 2) / 130)

    normalised = (
        lsr(np.linspace(-travel_ft / 2, travel_ft / 2, 20_001), length_ft).mean() * travel_ft / length_ft
    )
    adjustment_db = finite_line_db(SurfacePoint(50, 120), 380, length_ft, travel_ft, USUAL_DECAY_DB)
    assert adjustment_db == pytest.approx(10 * math.log10(lsr(0, 380) / normalised), abs=0.005)


@pytest.mark.parametrize("offset_ft", [25, 200])
def test_the_decay_follows_from_how_the_lsr_falls(offset_ft):
    def lsr_db(x):
        squares = x**2 + np.linspace(-190, 190, 20_001) ** 2
        return {10.0: 10 * math.log10(np.mean(squares**-0.5)), 80.0: 10 * math.log10(np.mean(squares**-2))}

    table = LsrTable({SurfacePoint(x, 0): lsr_db(x) for x in (25, 50, 200)}, 380)
    decay_db = measured_decay_db(table, *table.at(offset_ft))
    assert decay_db == pytest.approx({10: 3.01, 80: 12.04}, abs=0.02)


def passage(level_vdb, speed_mph=30.0, direction="northbound"):
    """The window is the passage time and the LSR is 10 dB, so the FDL is 10 dB under the train's level."""
    event = made_event(measured_vdb=(level_vdb,) * len(BANDS_HZ), ambient_vdb=(20.0,) * len(BANDS_HZ))
    return Passage(
        event, MeasuringPoint({63.0: 10.0}, 380), speed_mph, 9 * speed_mph * 5280 / 3600, direction
    )


def test_passages_are_averaged_as_energy_by_speed_and_direction():
    slow, fast = force_densities(
        [passage(80, 44), passage(60), passage(70, 31), passage(60, 29), passage(60, 30, "southbound")], 5
    )
    assert (slow.speed_mph, fast.speed_mph, fast.fdl_db) == (30, 44, {63: 70})
    north, south = slow.directions
    assert (north.measurements, north.fdl_db[63], south.fdl_db[63]) == (3, pytest.approx(56.02), 50)
    assert slow.fdl_db[63] == pytest.approx(50 + 10 * math.log10((4 + 1) / 2), abs=0.01)


def test_ambient_is_taken_off_and_a_hidden_train_has_only_a_bound():
    assert force_densities([passage(23.01)], 5)[0].fdl_db[63] == pytest.approx(10, abs=0.01)
    (hidden,) = force_densities([passage(20.1)], 5)
    assert hidden.fdl_db == {}
    assert hidden.directions[0].upper_db[63] < 10
