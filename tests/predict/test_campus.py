import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwatch.analysis.levels import as_spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.bundled import spectrum_of
from groundwatch.predict.campus import Scenario, assess_campus
from groundwatch.predict.force_density import ForceDensity
from groundwatch.predict.room_noise import basement_response_db
from groundwatch.predict.site import Building, Site, uw_site
from tests.predict.printed import printed_rows

UW = uw_site()
ANNEX = "mechanical-engineering-annex"

# The rest of table 8-3's buildings have no published LSR.
IN_TABLE_8_3 = {
    "New Electrical Engineering": "electrical-engineering",
    "Johnson Hall": "johnson",
    "Bagley Hall": "bagley",
    "New Chemistry": "chemistry",
    "Wilcox Hall": "wilcox",
    "Burke Museum": "burke",
    "Roberts Hall": "roberts",
    "Winkenwerder Hall": "winkenwerder",
    "Medical Center": "medical-center",
    "More Hall": "more",
    "Fluke Hall": "fluke",
    "Mechanical Engineering Annex": ANNEX,
    "CHDD": "chdd",
}
# Table 10-1.
OVER_WHEN_MITIGATED = {"wilcox", "roberts", "more", "fluke", "mechanical-engineering"}
OVER_ONLY_UNMITIGATED = {
    *("electrical-engineering", "johnson", "bagley", "chemistry", "physics-astronomy"),
    *("burke", "benson", "winkenwerder", "medical-center", "chdd"),
}


def predicted(building, site=UW, **scenario):
    return assess_campus(site, Scenario(**scenario), [building]).predictions[0]


def levels(prediction):
    return as_spectrum(prediction.bands_hz, prediction.level_vdb)


def site_with_excess(fdl_by_speed, buildings=("lab",)):
    """The LSR and the threshold are zero, so the excess is the FDL."""
    zero = {8: 0.0, 10: 0.0}
    return Site(
        {each: Building(each, each, threshold_vdb=zero, lsr_db=zero) for each in buildings},
        ForceDensity({"standard": fdl_by_speed}),
    )


def test_every_cell_of_table_d2():
    rows = printed_rows("uw_table_d2")
    assert len(rows) == 24 * 6
    for row in rows:
        speed, printed = float(row["speed_mph"]), spectrum_of(row)
        ours = levels(predicted(row["building"], speed_range_mph=(speed, speed), trains=2, track="standard"))
        assert {band: ours[band] for band in printed} == pytest.approx(printed, abs=1.1)


def test_every_cell_of_table_e3():
    rows = printed_rows("uw_table_e3")
    assert len(rows) == 24
    for row in rows:
        ours, printed = levels(predicted(row["building"], trains=2)), spectrum_of(row)
        assert {band: ours[band] for band in printed} == pytest.approx(printed, abs=1.1)


@pytest.mark.parametrize("track", ["standard", "hcdf", "floating_slab"])
def test_every_cell_of_table_8_3(track):
    rows = {row["name"]: row for row in printed_rows("uw_table_8_3")}
    for name, building in IN_TABLE_8_3.items():
        noise = predicted(building, speed_range_mph=(30, 55), trains=2, track=track).noise
        assert noise.basement_dba == pytest.approx(float(rows[name][f"{track}_basement"]), abs=1.5)
        assert noise.first_floor_dba == pytest.approx(float(rows[name][f"{track}_first_floor"]), abs=1.5)


def test_table_10_1_has_15_buildings_over_unmitigated():
    exceeding = assess_campus(UW, Scenario((30, 55), trains=2, track="standard")).group.exceeding
    assert set(exceeding) == OVER_WHEN_MITIGATED | OVER_ONLY_UNMITIGATED | {ANNEX}
    assert len(set(exceeding) - {ANNEX}) == 15


def test_table_10_1_has_5_buildings_over_when_mitigated():
    assert set(assess_campus(UW, Scenario(trains=2)).group.exceeding) == OVER_WHEN_MITIGATED | {ANNEX}


def test_a_range_gives_table_6_1s_highest_levels():
    printed = [27, 31, 30, 36, 45, 44, 38, 36, 37, 38, 45, 50, 50, 57, 60, 56]
    prediction = predicted("wilcox", speed_range_mph=(30, 55), trains=2, track="standard")
    assert prediction.level_vdb[:16] == pytest.approx(printed, abs=1.1)
    assert prediction.speed_mph[prediction.bands_hz.index(8)] == 50


def test_a_range_ends_at_the_lines_top_speed_and_a_higher_speed_is_warned_of():
    assert predicted("henderson", speed_range_mph=(30, 55)).speed_range_mph == (30, 40)
    assessment = assess_campus(UW, Scenario((45, 45)), ["henderson", "wilcox"])
    assert assessment.warnings == ("the speed is above the line's top speed of 40 mph (henderson)",)


def test_the_terms_add_up_to_the_level():
    response_db = {"more": basement_response_db()}
    each = predicted("more", speed_range_mph=(33, 52), trains=2, response_db=response_db)
    terms = zip(each.fdl_db, each.lsr_db, each.track_adjustment_db, each.building_response_db, strict=True)
    assert [sum(band) + each.trains_db for band in terms] == pytest.approx(each.level_vdb, abs=0.02)
    assert each.building_response_db[each.bands_hz.index(50)] == -8


def test_a_building_response_is_not_counted_twice_in_the_noise():
    assert predicted("more", response_db={"more": basement_response_db()}).noise == predicted("more").noise


def test_a_band_that_the_4_hz_slab_has_no_figure_for_is_not_predicted():
    assessment = assess_campus(UW, Scenario(track="slab-4hz"), ["wilcox"])
    slab, standard = levels(assessment.predictions[0]), levels(predicted("wilcox", track="standard"))
    assert slab[50] - standard[50] == pytest.approx(-26.8)
    assert assessment.predictions[0].unpredicted_bands_hz == (2, 2.5, 3.15, 4)
    assert "no value at 3.15, 4 Hz" in assessment.warnings[0]


@pytest.mark.parametrize(("excess_db", "chance"), [(0, 0.5), (-6, 0.16), (-10, 0.05)])
def test_the_chance_of_exceeding_is_section_6_6s(excess_db, chance):
    site = site_with_excess({30: {8: excess_db, 10: -30}}, ["a", "b", "c"])
    assessment = assess_campus(site, Scenario())
    assert assessment.predictions[0].probability == pytest.approx(chance, abs=0.005)
    assert assessment.predictions[0].exceeds is False
    assert assessment.group.probability == pytest.approx(1 - (1 - chance) ** 3, abs=0.01)
    assert assessment.group.probability_if_correlated == pytest.approx(chance, abs=0.005)


def test_a_quiet_high_speed_is_no_speed_limit():
    each = predicted("lab", site_with_excess({30: {8: -2, 10: -9}, 40: {8: 2, 10: -3}, 50: {8: -6, 10: 1}}))
    assert each.complying_speeds_mph == ((30, 35), (42.5, 47.5))
    assert (each.speed_limit_mph, each.highest_complying_speed_mph) == (35, 47.5)


def test_a_building_that_is_over_at_the_lowest_speed_has_no_speed_limit():
    each = predicted("lab", site_with_excess({30: {8: 1}, 40: {8: -1}}))
    assert (each.speed_limit_mph, each.highest_complying_speed_mph) == (None, 40)


@given(st.sampled_from(sorted(UW.buildings)), st.integers(300, 550), st.sampled_from([1, 2]))
def test_a_building_complies_at_just_the_speeds_that_it_lists(building, tenths, trains):
    speed = tenths / 10
    each = predicted(building, speed_range_mph=(speed, speed), trains=trains)
    listed = any(low <= speed <= high for low, high in each.complying_speeds_mph)
    assert listed != each.exceeds or abs(each.worst_excess_db) <= 0.01


def test_a_building_with_no_threshold_is_not_passed():
    site = Site({"lab": Building("lab", "Lab", lsr_db={8: 0})}, UW.force_density)
    assessment = assess_campus(site, Scenario())
    each = assessment.predictions[0]
    assert (each.exceeds, each.probability, each.complying_speeds_mph, each.noise) == (None, None, (), None)
    assert assessment.group is None


def test_noise_with_bands_missing_is_not_passed():
    site = Site({"lab": Building("lab", "Lab", lsr_db={16: 0})}, UW.force_density)
    assessment = assess_campus(site, Scenario())
    assert assessment.predictions[0].noise.exceeds is None
    assert "noise may be too low" in assessment.warnings[0]


def test_noise_is_judged_by_the_kind_of_room():
    unmitigated = {"speed_range_mph": (30, 55), "trains": 2, "track": "standard"}
    assert not predicted("roberts", room="residence", **unmitigated).noise.exceeds
    assert predicted("roberts", room="Concert hall", **unmitigated).noise.exceeds


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"trains": 3}, "1 or 2 trains"),
        ({"speed_range_mph": (30, 70)}, "70 mph is outside"),
        ({"speed_range_mph": (50, 40)}, "starts at its lower speed"),
        ({"track": "ballast"}, "only for standard, hcdf, floating-slab, slab-4hz"),
        ({"sigma_db": 0}, "standard deviation"),
        ({"room": "cave"}, "unknown kind of room"),
    ],
)
def test_what_the_method_does_not_cover_is_refused(scenario, message):
    with pytest.raises(AnalysisError, match=message):
        predicted("henderson", **scenario)
