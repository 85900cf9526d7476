import pytest

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.bundled import spectrum_of
from groundwatch.predict.force_density import ForceDensity
from groundwatch.predict.lsr_curve import LsrCurve
from groundwatch.predict.site import Building, Site, uw_site
from tests.predict.printed import printed_rows


def one_building(fdl_db, adjustments_db=None, **fields):
    building = Building("lab", "Lab", **{"lsr_db": {8: -10, 10: -20}, **fields})
    return Site({"lab": building}, ForceDensity(fdl_db, adjustments_db or {}))


def test_one_train_is_3_db_under_the_reports_two():
    for row in printed_rows("uw_table_e3"):
        predicted_vdb, printed = uw_site().predicted_vdb(row["building"]), spectrum_of(row)
        assert {band: predicted_vdb[band] + 3 for band in printed} == pytest.approx(printed, abs=1.1)


def test_all_24_receivers_have_thresholds():
    assert len(uw_site().buildings) == 24
    assert all(len(building.threshold_vdb) >= 17 for building in uw_site().buildings.values())


def test_an_empty_cell_is_no_limit():
    threshold_vdb = uw_site().building("physics-astronomy").threshold_vdb
    assert threshold_vdb[50] == 22
    assert 100 not in threshold_vdb


def test_an_unknown_building_lists_the_known_ones():
    with pytest.raises(AnalysisError, match=r"unknown building 'wilcocks'.*wilcox"):
        uw_site().building("wilcocks")


def test_speeds_are_interpolated_in_db_in_the_bands_that_both_rows_have():
    site = one_building({"standard": {20: {8: 30, 10: 30}, 60: {8: 50}}})
    assert site.predicted_vdb("lab", 30) == {8: 25}
    assert site.predicted_vdb("lab", 20) == {8: 20, 10: 10}


@pytest.mark.parametrize("speed_mph", [29, 56, float("nan")])
def test_a_speed_outside_the_table_is_refused(speed_mph):
    assert uw_site().speed_range_mph == (30, 55)
    with pytest.raises(AnalysisError, match="outside the FDL table, which covers 30 to 55 mph"):
        uw_site().predicted_vdb("wilcox", speed_mph)


def test_a_speed_rounded_in_another_unit_takes_the_tables_end():
    assert uw_site().predicted_vdb("wilcox", 48 / 1.609344) == uw_site().predicted_vdb("wilcox", 30)


def test_a_single_fdl_row_is_the_usual_speed():
    assert one_building({"standard": {42: {8: 30}}}).predicted_vdb("lab") == {8: 20}


def test_a_track_forms_own_fdl_comes_before_its_adjustment():
    fdl_db = {"standard": {30: {8: 30}}, "slab": {30: {8: 12}}}
    adjustments_db = {"slab": {8: -5}, "mats": {8: -7}}
    assert one_building(fdl_db, adjustments_db, track="slab").predicted_vdb("lab") == {8: 2}
    assert one_building(fdl_db, adjustments_db, track="mats").predicted_vdb("lab") == {8: 13}


def test_nothing_is_predicted_without_an_lsr_or_an_fdl():
    assert one_building({"standard": {30: {8: 30}}}, lsr_db={}).predicted_vdb("lab") == {}
    assert one_building({}).predicted_vdb("lab", 45) == {}


def test_a_fit_with_no_stated_range_is_doubted_where_it_rises_with_distance():
    # The parabola's top is at 100 ft.
    curve = LsrCurve({8: (0, 40, -10)})
    assert curve.at(1000) == {8: pytest.approx(30)}
    assert curve.caution(101) is None
    assert "rises with distance" in curve.caution(99)
