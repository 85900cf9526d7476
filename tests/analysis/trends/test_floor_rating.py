from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.criteria import vc_class
from groundwatch.analysis.level_steps import LevelSteps
from groundwatch.analysis.trends.floor_rating import describe_floor

ZONE = ZoneInfo("Asia/Kolkata")
MONDAY_NS = int(datetime(2026, 1, 5, tzinfo=ZONE).timestamp()) * 10**9
MINUTE_NS = 60 * 10**9
BANDS_HZ = bands_between(2, 160)
NO_TRAINS = np.empty((0, 2), dtype=np.int64)


def minutes(level_vdb, bands_hz=BANDS_HZ):
    edges_ns = MONDAY_NS + np.arange(len(level_vdb) + 1) * MINUTE_NS
    table = np.tile(np.array(level_vdb, dtype=float)[:, None], len(bands_hz))
    return LevelSteps(bands_hz, edges_ns[:-1], edges_ns[1:], table, table, 1.0 * ~np.isnan(table))


@pytest.mark.parametrize(
    ("band_hz", "level_vdb", "expected"),
    [
        (63, 42, "VC-E"),
        (63, 42.1, "VC-D"),
        (63, 67, None),
        (4, 65, "VC-B"),
        (2, 90, "VC-B"),
        (160, 90, "VC-G"),
    ],
)
def test_the_class_is_the_strictest_curve_that_no_band_exceeds(band_hz, level_vdb, expected):
    assert vc_class(BANDS_HZ, np.where(np.array(BANDS_HZ) == band_hz, level_vdb, 20.0)) == expected


def test_a_sensor_that_stops_at_40_hz_gives_no_class():
    floor = describe_floor(minutes([20] * 10, bands_between(2, 40)), NO_TRAINS, [], ZONE)
    assert floor.vc_class is None and "50, 63, 80 Hz" in floor.sentence


def test_percentiles_leave_out_trains_and_gaps():
    trains = np.array([[101.5, 102.5]]) * MINUTE_NS
    steps = minutes([*range(101), 200, 200, np.nan])
    floor = describe_floor(steps, MONDAY_NS + trains.astype(np.int64), [], ZONE)
    assert {each.exceeded_percent: each.level_vdb[0] for each in floor.ambient} == {
        90: 10,
        50: 50,
        10: 90,
        1: 99,
    }
    assert (floor.ambient_s, floor.step_s) == (101 * 60, 60)


def test_the_quietest_hour_is_local_and_has_enough_data():
    level_vdb = np.full(7 * 24 * 60, 40.0)
    level_vdb[(6 * 24 + 3) * 60 :][:60] = 30.0
    level_vdb[:60] = [10.0] * 5 + [np.nan] * 55
    floor = describe_floor(minutes(level_vdb), NO_TRAINS, [], ZONE)
    assert (len(floor.week), floor.quietest[0].weekday, floor.quietest[0].hour) == (168, 6, 3)
    assert floor.quietest[0].level_vdb == pytest.approx(30 + 10 * np.log10(20), abs=0.01)
