import numpy as np
import pytest

from groundwatch.analysis.detection.bursts import BANDS_HZ, Bursts, counted_bursts, height_steps
from groundwatch.analysis.detection.evidence import LEVELS_DB, ExpectedTrain, hump_db, second_evidence
from groundwatch.analysis.search_settings import SEARCH

ROAD = (np.array(BANDS_HZ) >= 10) & (np.array(BANDS_HZ) <= 25)


def beside_a_road(seconds=12_000):
    """Every fifth second, a car raises the bands from 10 to 25 Hz."""
    return counted_bursts(20.0 * np.outer(np.arange(seconds) % 5 == 0, ROAD))


def test_bursts_begin_and_end_where_the_traffic_does():
    bursts = beside_a_road()
    begin, end = (dict(zip(BANDS_HZ, each, strict=True)) for each in (bursts.begin, bursts.end))
    assert begin[10] == pytest.approx(0.2 + SEARCH.least_burst_share, abs=0.002)
    assert begin[63] == pytest.approx(SEARCH.least_burst_share, abs=0.002)
    assert (end[16], end[31.5]) == pytest.approx((0, 1), abs=0.02)
    assert height_steps(bursts).sum(axis=2) == pytest.approx(1)


def test_unmeasured_seconds_teach_nothing():
    assert counted_bursts(np.full((600, len(BANDS_HZ)), np.nan)) == Bursts()


def test_a_trains_bands_speak_more_clearly_where_no_burst_has_reached_them():
    floor_vdb, train_vdb = np.full((1, len(BANDS_HZ)), 20.0), 32 + hump_db(63, 12)
    expected = ExpectedTrain(np.array([train_vdb] * 3), np.full(len(BANDS_HZ), 3.0))
    seen = np.maximum(floor_vdb, train_vdb), floor_vdb, floor_vdb, expected
    at_first, learned = (
        second_evidence(*seen, each)[0, 0, LEVELS_DB == 0] for each in (Bursts(), beside_a_road())
    )
    assert 0 < at_first < learned - 1
