import math

import pytest

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments.noise import NoiseCase, assess_noise, impact_onsets_dba
from groundwatch.predict.assessments.timetable import VTA_TIMETABLE, Service, cars_by_hour
from tests.predict.printed import printed_rows

VTA_CARS = cars_by_hour(VTA_TIMETABLE, directions=2)
TABLE_9 = printed_rows("vta_table_9")


def judged(row):
    existing_dba, total_dba = float(row["existing_ldn"]), float(row["total_ldn"])
    case = NoiseCase(50, category=row["receiver_type"], existing_dba=existing_dba, total_dba=total_dba)
    return assess_noise(case, ()).against_existing


def test_every_allowed_increase_of_table_9():
    assert len(TABLE_9) == 170
    for row in TABLE_9:
        ours = judged(row).allowed_increase_moderate_db, judged(row).allowed_increase_severe_db
        printed = float(row["allowed_increase_moderate"]), float(row["allowed_increase_severe"])
        assert ours == pytest.approx(printed, abs=0.3)


def test_table_9s_impacts_but_for_rounding_and_its_own_contradictions():
    for row in TABLE_9:
        ours = judged(row)
        within_rounding = abs(ours.increase_db - ours.allowed_increase_moderate_db) < 0.1
        # Three apartment buildings are printed with no impact, and with twice their allowed increase.
        contradicted = (row["receiver_type"], row["impact"]) == ("MFR", "none")
        assert ours.impact == row["impact"] or within_rounding or contradicted
    assert sum(judged(row).impact == "severe" for row in TABLE_9) == 59


def test_section_3_2s_example():
    assert [round(each) for each in impact_onsets_dba(60, "2")] == [58, 63]


@pytest.mark.parametrize(("existing_dba", "onsets_dba"), [(40, (49.57, 54.922)), (80, (65, 75))])
def test_the_criteria_at_either_end_and_in_category_3(existing_dba, onsets_dba):
    assert impact_onsets_dba(existing_dba, "1") == pytest.approx(onsets_dba)
    assert impact_onsets_dba(existing_dba, "3") == pytest.approx([each + 5 for each in onsets_dba])


def test_the_vta_timetable_by_the_hour():
    assert VTA_CARS[:8] == (4, 2, 0, 0, 4, 8, 48, 48)
    assert (VTA_CARS[15], VTA_CARS[19], VTA_CARS[23]) == (40, 32, 10)


def test_services_that_overlap_add_up():
    assert set(cars_by_hour([Service(0, 24, 60, 2), Service(12, 0, 30, 1), Service(0, 12, 30, 1)], 1)) == {4}


def test_leq_and_ldn_follow_section_5_1s_equations():
    trains = assess_noise(NoiseCase(80, 55, structure="aerial"), VTA_CARS).trains
    log = math.log10
    peak_dba = 82 + 10 * log(3) + 20 * log(55 / 50) + 10 * log(16) - 10 * log(80 / 50) - 35.56 + 4
    assert trains.hourly_leq_dba[7] == trains.loudest_hour_dba == pytest.approx(peak_dba, abs=0.01)
    assert trains.hourly_leq_dba[3] is None
    day, night = (10 ** (each / 10) for each in (trains.day_leq_dba, trains.night_leq_dba + 10))
    assert trains.ldn_dba == pytest.approx(10 * log(15 * day + 9 * night) - 13.8, abs=0.01)


def test_a_steady_service_has_an_ldn_6_4_db_over_its_leq():
    trains = assess_noise(NoiseCase(50), cars_by_hour([Service(0, 24, 10, 2)], 2)).trains
    assert trains.ldn_dba - trains.loudest_hour_dba == pytest.approx(6.4, abs=0.05)


def test_a_daytime_service_has_no_night_level():
    trains = assess_noise(NoiseCase(50), cars_by_hour([Service(7, 22, 10, 2)], 2)).trains
    assert trains.night_leq_dba is None
    assert trains.ldn_dba - trains.day_leq_dba == pytest.approx(10 * math.log10(15 / 24))


def test_residences_are_judged_by_ldn_and_institutions_by_the_loudest_hour():
    home, school = (assess_noise(NoiseCase(80, category=each), VTA_CARS) for each in "23")
    assert (home.metric, home.project_dba) == ("ldn", home.trains.ldn_dba)
    assert (school.metric, school.project_dba) == ("leq", school.trains.loudest_hour_dba)


def test_other_noise_adds_as_energy_and_shielding_takes_off():
    alone_dba = assess_noise(NoiseCase(80), VTA_CARS).project_dba
    result = assess_noise(NoiseCase(80, shielding_db=5, other_dba=alone_dba - 5), VTA_CARS)
    assert result.project_dba == pytest.approx(alone_dba - 5 + 3.01, abs=0.01)


def test_a_total_under_the_existing_level_is_no_impact():
    result = assess_noise(NoiseCase(50, existing_dba=70, total_dba=69), ())
    assert (result.project_dba, result.against_existing.impact) == (None, "none")
    assert (result.against_existing.total_dba, result.against_existing.increase_db) == (69, -1)


def test_a_speed_under_20_mph_is_named():
    assert "under 20 mph" in assess_noise(NoiseCase(50, 15), VTA_CARS).warnings[0]


def test_a_timetable_or_a_total_is_needed_but_not_both():
    with pytest.raises(AnalysisError, match="needs a timetable"):
        assess_noise(NoiseCase(50), [0] * 24)
    with pytest.raises(AnalysisError, match="takes the place of a timetable"):
        assess_noise(NoiseCase(50, existing_dba=60, total_dba=65), VTA_CARS)
