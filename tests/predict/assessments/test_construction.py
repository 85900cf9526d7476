import math

import pytest

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments.construction import EQUIPMENT, ConstructionCase, assess_construction


def assessed(distance_ft=100, **case):
    return assess_construction(ConstructionCase(distance_ft, **case))


def test_an_impact_pile_driver_gives_0_19_in_s_at_100_ft():
    assert assessed().ppv_in_s == pytest.approx(0.19, abs=0.005)
    assert assessed().level_vdb == pytest.approx(112 - 30 * math.log10(4))
    assert (assessed(95).damage_risk, assessed(100).damage_risk) == (True, False)


def test_every_reference_level_is_its_ppv_with_a_crest_factor_of_4():
    for each in EQUIPMENT.values():
        assert 20 * math.log10(each.ppv_in_s / 4e-6) == pytest.approx(each.level_vdb, abs=2.5)


@pytest.mark.parametrize(("category", "limit_in_s"), [("I", 0.5), ("ii", 0.3), ("3", 0.2), ("IV", 0.12)])
def test_each_damage_limit_is_met_at_its_distance(category, limit_in_s):
    result = assessed(building_category=category, hammer_energy=0.7)
    distance_ft = result.damage_distances_ft[result.building_category]
    assert result.damage_limit_in_s == limit_in_s
    assert assessed(distance_ft, hammer_energy=0.7).ppv_in_s == pytest.approx(limit_in_s)


@pytest.mark.parametrize(("use", "limit_vdb", "limit_in_s"), [("SFR", 78, 0.03), ("commercial", 84, 0.06)])
def test_annoyance_limits_are_table_13s(use, limit_vdb, limit_in_s):
    result = assessed(use=use)
    assert result.annoyance_limit_in_s == pytest.approx(limit_in_s, abs=0.005)
    assert assessed(result.annoyance_distance_ft).level_vdb == pytest.approx(limit_vdb)


@pytest.mark.parametrize("case", [{"hammer_energy": 0.25}, {"predrill_size": 0.75}])
def test_ppv_follows_the_root_of_hammer_energy_and_of_what_is_left_undrilled(case):
    assert assessed(**case).ppv_in_s == pytest.approx(assessed().ppv_in_s / 2)
    assert assessed(**case).level_vdb == pytest.approx(assessed().level_vdb - 6.02, abs=0.01)


def test_table_11():
    allowed_dba = [round(assessed(hours=hours).noise.allowed_driving_dba) for hours in range(1, 9)]
    assert allowed_dba == [89, 86, 84, 83, 82, 81, 81, 80]


def test_noise_falls_6_db_as_the_distance_doubles():
    assert assessed(50, hours=8).noise.leq_8h_dba == 101
    assert assessed(100, hours=8, equipment="sonic-pile-driver").noise.leq_8h_dba == pytest.approx(
        90, abs=0.03
    )


@pytest.mark.parametrize(
    ("case", "reduction_db"),
    [
        ({"mitigations": ["cushion"]}, 5),
        ({"mitigations": ["cushion", "shield", "cushion"]}, 15),
        ({"predrill_depth": 1 / 3}, 2),
        ({"predrill_depth": 1 / 2}, 3),
        ({"equipment": "caisson-drilling"}, 10),
    ],
)
def test_mitigations_take_off_what_section_7_says(case, reduction_db):
    assert round(assessed().noise.leq_8h_dba - assessed(**case).noise.leq_8h_dba) == reduction_db


@pytest.mark.parametrize(
    ("use", "period", "limit_dba"),
    [
        ("residential", "day", 80),
        ("residential", "night", 70),
        ("COM", "night", 85),
        ("industrial", "day", 90),
    ],
)
def test_the_noise_limit_is_met_at_its_distance_and_in_the_hours_allowed(use, period, limit_dba):
    noise = assessed(use=use, period=period).noise
    assert noise.impact
    assert assessed(noise.limit_distance_ft).noise.leq_8h_dba == pytest.approx(limit_dba)
    assert assessed(hours=noise.allowed_hours).noise.leq_8h_dba == pytest.approx(limit_dba)


def test_other_equipment_has_noise_only_if_its_level_is_given():
    assert assessed(equipment="jackhammer").noise is None
    assert assessed(50, equipment="jackhammer", noise_dba=88, hours=8).noise.leq_8h_dba == 88


def test_nearer_than_the_reference_is_named():
    assert "nearer than the 25 ft reference" in assessed(10).warnings[0]
    assert assessed(25).warnings == ()


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"distance_ft": 0}, "the distance"),
        ({"hours": 9}, "driving time"),
        ({"predrill_size": 1}, "hole's size"),
        ({"equipment": "jackhammer", "hammer_energy": 0.5}, "for pile drivers"),
        ({"equipment": "sonic-pile-driver", "mitigations": ["cushion"]}, "impact pile driver"),
        ({"equipment": "hoe-ram", "mitigations": ["shield"]}, "no noise level"),
    ],
)
def test_what_the_method_does_not_cover_is_refused(case, message):
    with pytest.raises(AnalysisError, match=message):
        assessed(**case)
