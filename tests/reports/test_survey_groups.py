import math
import statistics

import pytest

from groundwatch.reports.survey.groups import SurveyTrain, train_groups
from tests.support.made_events import BANDS_HZ, made_event

LOUD, LOST = BANDS_HZ.index(63), 0


def train(level_vdb, direction="northbound", cars=4, condition="", **fields):
    """At this level in the 63 Hz band, and lost in an ambient of 27 VdB in the others."""
    own = tuple(level_vdb if band == 63 else None for band in BANDS_HZ)
    measured = tuple(10 * math.log10(10**2.7 + (10 ** (each / 10) if each else 0)) for each in own)
    event = made_event(train_vdb=own, measured_vdb=measured, direction=direction, cars=cars, **fields)
    return SurveyTrain(event, "", condition)


def groups(*trains):
    return {each.name: each for each in train_groups(trains, BANDS_HZ, usual_cars=4)}


def test_each_direction_has_its_energy_mean_and_standard_deviation():
    found = groups(train(40), train(46), train(50), train(44, "southbound"))
    north, south = found["Northbound, 4 cars"], found["Southbound, 4 cars"]
    assert len(found) == 2
    assert north.stacked.train_vdb[LOUD] == pytest.approx(
        10 * math.log10((1e4 + 10**4.6 + 1e5) / 3), abs=0.01
    )
    assert north.sigma_db[LOUD] == pytest.approx(statistics.stdev([40, 46, 50]), abs=0.01)
    assert (south.stacked.train_vdb[LOUD], south.sigma_db[LOUD]) == (44, None)


def test_a_band_that_is_lost_in_the_ambient_has_only_a_bound():
    (group,) = groups(train(40), train(42)).values()
    assert (group.stacked.train_vdb[LOST], group.sigma_db[LOST]) == (None, None)
    assert group.stacked.upper_vdb[LOST] is not None


def test_the_bounds_of_a_few_trains_are_no_wider_than_their_own():
    def bounded(level_vdb):
        return train(level_vdb, lower_vdb=(level_vdb - 1,) * 20, upper_vdb=(level_vdb + 1,) * 20)

    (group,) = groups(bounded(50), bounded(54)).values()
    assert (group.stacked.lower_vdb[LOUD], group.stacked.upper_vdb[LOUD]) == (49, 55)


def test_lengths_are_given_apart_and_scaled_to_four_cars():
    found = groups(train(43.01), train(40, cars=2), train(37, cars=1), train(60, cars=None))
    assert [(name, each.stacked.passages) for name, each in found.items()] == [
        ("Northbound", 4),
        ("Northbound, cars unknown", 1),
        ("Northbound, 1 car", 1),
        ("Northbound, 2 cars", 1),
        ("Northbound, 4 cars", 1),
        ("Northbound, scaled to 4 cars", 3),
    ]
    scaled = found["Northbound, scaled to 4 cars"]
    assert scaled.stacked.train_vdb[LOUD] == pytest.approx(43.01, abs=0.02)
    assert scaled.sigma_db[LOUD] == pytest.approx(0, abs=0.02)


def test_conditions_stay_apart_and_spoilt_passages_are_left_out():
    found = groups(
        train(40, None, None, "trued"),
        train(50, None, None, "untrued"),
        train(70, None, None, "trued", clipped=True),
        train(70, None, None, "trued", disturbed=True),
    )
    means = {name: each.stacked.train_vdb[LOUD] for name, each in found.items()}
    assert means == {"Unknown direction, trued": 40, "Unknown direction, untrued": 50}
