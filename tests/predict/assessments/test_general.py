import pytest

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments.general import GeneralCase, assess_general, impact_class


def assessed(distance_ft=60, **case):
    return assess_general(GeneralCase(distance_ft, **case))


def adjustment_db(**case):
    result = assessed(**case)
    assert result.level_vdb == pytest.approx(result.base_vdb + sum(result.adjustments_db.values()), abs=0.005)
    return sum(result.adjustments_db.values())


def test_light_rail_gives_about_72_vdb_at_60_ft():
    assert assessed().level_vdb == pytest.approx(72, abs=0.5)
    assert assessed().impact_distance_ft == pytest.approx(60, abs=3)


@pytest.mark.parametrize(
    ("vehicle", "level_vdb"), [("locomotive", 78.42), ("rapid-transit", 67.52), ("bus", 56.84)]
)
def test_the_base_curves_at_100_ft(vehicle, level_vdb):
    assert assessed(100, vehicle=vehicle).level_vdb == level_vdb


def test_a_wood_frame_first_floor_is_1_db_less():
    assert adjustment_db(foundation="wood-frame") == -1


@pytest.mark.parametrize(
    ("speed_mph", "rail_db", "rubber_db"),
    [(60, 1.6, 6.0), (50, 0.0, 4.4), (40, -1.9, 2.5), (30, -4.4, 0.0), (20, -8.0, -3.5)],
)
def test_the_speed_table(speed_mph, rail_db, rubber_db):
    assert adjustment_db(speed_mph=speed_mph) == pytest.approx(rail_db, abs=0.05)
    assert adjustment_db(speed_mph=speed_mph, vehicle="rubber-tyred") == pytest.approx(rubber_db, abs=0.05)


@pytest.mark.parametrize(
    ("conditions", "expected_db"),
    [
        (["jointed-track"], 5),
        (["jointed-track", "worn-wheels"], 10),
        (["worn-wheels", "worn-track", "special-trackwork"], 10),
        (["resilient-wheels"], 0),
        (["stiff-suspension", "worn-track", "efficient-soil"], 28),
    ],
)
def test_only_the_largest_wheel_and_rail_adjustment_counts(conditions, expected_db):
    assert adjustment_db(conditions=conditions) == expected_db


def test_table_10_1s_supports_structures_and_foundations():
    supports = ["floating-slab", "ballast-mats", "resilient-fasteners", "resilient-ties"]
    assert [adjustment_db(track_support=each) for each in supports] == [-15, -10, -5, -10]
    structures = ["elevated", "open-cut", "bored-tunnel", "station", "cut-and-cover"]
    assert [adjustment_db(structure=each) for each in structures] == [-10, 0, 0, -5, -3]
    foundations = ["commercial", "masonry", "large-masonry-piles", "large-masonry-footings", "rock"]
    coupling_db = [adjustment_db(foundation=each, floor=0, resonance_db=0) for each in foundations]
    assert coupling_db == [-7, -10, -10, -13, 0]


@pytest.mark.parametrize(
    ("floor", "expected_db"), [(0, 0), (1, -2), (5, -10), (6, -11), (10, -15), (30, -15)]
)
def test_floors_take_off_2_db_each_and_then_1(floor, expected_db):
    result = assessed(foundation="masonry", floor=floor)
    assert result.adjustments_db["floors"] == expected_db
    assert bool(result.warnings) == (floor > 10)


@pytest.mark.parametrize(
    ("case", "difference_db"),
    [
        ({}, -50),
        ({"structure": "bored-tunnel"}, -35),
        ({"structure": "bored-tunnel", "track_support": "floating-slab"}, -50),
        ({"structure": "rock-tunnel", "rock_adjustment_db": 4}, -20),
        ({"spectrum": "typical"}, -35),
    ],
)
def test_noise_follows_the_spectrum_class(case, difference_db):
    result = assessed(**case)
    assert result.noise_dba - result.level_vdb == pytest.approx(difference_db)


def test_a_tunnel_in_rock_has_its_three_factors():
    assert adjustment_db(structure="rock-tunnel", rock_adjustment_db=4, foundation="rock") == -15 + 4 - 2 + 6


@pytest.mark.parametrize(
    ("category", "events", "limits"),
    [
        ("1", 200, (65, None)),
        ("2", 71, (72, 35)),
        ("2", 70, (75, 38)),
        ("3", 30, (78, 43)),
        ("3", 29, (83, 48)),
    ],
)
def test_limits_follow_the_category_and_the_number_of_events(category, events, limits):
    result = assessed(category=category, events_per_day=events)
    assert (result.limit_vdb, result.noise_limit_dba) == limits


def test_the_three_impact_classes():
    assert list(map(impact_class, [-0.1, 0, 4.9, 5])) == ["unlikely", "possible", "possible", "probable"]


def test_nothing_is_extrapolated_in_silence():
    far = assessed(2000, vehicle="bus")
    assert far.level_vdb == assessed(300, vehicle="bus").level_vdb
    assert "upper bound" in far.warnings[0]
    assert "90 mph is outside" in assessed(speed_mph=90).warnings[0]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"distance_ft": 5}, "10 to 300 ft"),
        ({"structure": "rock-tunnel"}, "needs a rock adjustment"),
        ({"conditions": ["efficient-soil"], "rock_adjustment_db": 4}, "only one"),
        ({"floor": 3}, "give its foundation"),
        ({"conditions": ["rusty"]}, "unknown condition 'rusty'"),
        ({"speed_mph": 0}, "the speed"),
    ],
)
def test_what_the_method_does_not_cover_is_refused(case, message):
    with pytest.raises(AnalysisError, match=message):
        assessed(**case)
