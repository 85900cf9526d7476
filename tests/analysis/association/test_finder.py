import random

import pytest

from groundwatch.analysis.association.finder import find_runs
from groundwatch.analysis.association.plans import closest_approach_ns, motion_of, plan_passage
from groundwatch.analysis.association.sightings import CERTAIN, POSSIBLE, Sighting
from groundwatch.analysis.channel_setup import Place
from groundwatch.analysis.line import Line

S = 10**9
LINE = Line()
PLACES = {"south": Place(-5000, 40), "a": Place(0, 150), "b": Place(880, 150), "north": Place(8000, 40)}


def sighting(name, time_s, width_s=10.0, weight=CERTAIN, roughness=None):
    time_ns, sentinel = round(time_s * S), name in ("south", "north")
    return Sighting(
        f"{name} {time_s}",
        name,
        PLACES[name],
        sentinel,
        time_ns,
        time_ns,
        0.4,
        True,
        1.3 * width_s,
        width_s,
        weight,
        roughness,
    )


def train(at_a_s, speed_mph, cars=4, names=tuple(PLACES)):
    """A negative speed is southbound. The widths are those of a line source in slightly damped soil."""
    speed_ft_s = speed_mph * 22 / 15
    return [
        sighting(
            name,
            at_a_s + place.chainage_ft / speed_ft_s,
            ((cars * 94.88) ** 2 + (1.7 * place.distance_ft) ** 2) ** 0.5 / abs(speed_ft_s),
        )
        for name, place in PLACES.items()
        if name in names
    ]


def found(sightings):
    return [(run.direction, run.speed_mph, len(run.passes)) for run in find_runs(sightings, LINE, 400)]


@pytest.mark.parametrize(("speed_mph", "cars"), [(30, 4), (-55, 2), (15, 3)])
def test_a_train_gives_its_direction_speed_and_cars(speed_mph, cars):
    (run,) = find_runs(train(1000, speed_mph, cars), LINE, 400)
    assert run.direction == ("northbound" if speed_mph > 0 else "southbound")
    assert (run.speed_mph, run.cars, run.direction_confidence) == (abs(speed_mph), cars, 1)
    assert 0 < run.cars_sigma < 0.5


def test_the_speed_of_two_passes_has_the_uncertainty_of_their_difference():
    (run,) = find_runs(train(1000, 30, names="ab"), LINE, 400)
    assert run.speed_sigma_mph == pytest.approx(30 * 0.4 * 2**0.5 / 20, abs=0.01)


@pytest.mark.parametrize("offset_s", [-40, -12, 8, 32, 50])
def test_trains_that_cross_keep_their_own_directions_in_any_order_of_arrival(offset_s):
    sightings = train(1000, 30) + train(1000 + offset_s, -40)
    assert sorted(found(sightings)) == [("northbound", 30, 4), ("southbound", 40, 4)]
    assert find_runs(random.Random(1).sample(sightings, 8), LINE, 400) == find_runs(sightings, LINE, 400)


def test_two_trains_can_share_one_event_even_with_two_stations():
    sightings = [sighting("a", 1000), sighting("b", 1020), sighting("b", 980)]
    assert sorted(found(sightings)) == [("northbound", 30, 2), ("southbound", 30, 2)]


def test_events_too_far_apart_or_too_doubtful_make_no_run():
    assert found([sighting("a", 1000), sighting("b", 1100)]) == [(None, None, 1)] * 2
    assert found([sighting("a", 1000, weight=POSSIBLE), sighting("b", 1020, weight=POSSIBLE)]) == []


def test_two_nuisances_are_no_train_when_the_stations_that_see_every_train_saw_none():
    sightings = [*train(600, 30), sighting("a", 1000), sighting("b", 1020), *train(1500, 30)]
    assert [each for each in found(sightings) if each[0]] == [("northbound", 30, 4)] * 2


def test_a_train_at_a_sentinel_is_entering_unless_it_is_known_to_be_leaving():
    (entering,) = find_runs([sighting("north", 100, roughness="It is rough.")], LINE, 400)
    assert (entering.direction, entering.speed_mph, entering.roughness) == (
        "southbound",
        None,
        "It is rough.",
    )
    assert found(train(1000, 30)) == [("northbound", 30, 4)]


def test_a_run_keeps_its_id_as_it_goes():
    sightings = train(1000, 30)
    assert len({find_runs(sightings[:count], LINE, 400)[0].id for count in (1, 2, 3, 4)}) == 1


@pytest.mark.parametrize(("distance_ft", "window_s"), [(100, 9), (300, 14), (1000, 16)])
def test_a_far_building_borrows_9_to_16_s_about_the_time_that_the_run_gives(distance_ft, window_s):
    (run,), place = find_runs(train(1000, 30), LINE, 400), Place(2200, distance_ft)
    centre_ns = closest_approach_ns(run, motion_of(run), place, LINE)
    plan = plan_passage(run, centre_ns, [], place, LINE)
    assert (centre_ns, plan.borrowed_window_s) == (1050 * S, window_s)
    assert plan.window_s == pytest.approx(8.63, abs=0.01)  # UW report, chapter 9
