from importlib.resources import files
from pathlib import Path

import pytest

from groundwatch.config.site import SiteConfig
from groundwatch.core.errors import InputError
from groundwatch.inputs.site import load_site
from groundwatch.predict.site import uw_site

TABLES = {
    "buildings": "building,name,offset_m,track\nLab,The Lab,30.48,Ballast mats\nhall,,304.8,\n",
    "thresholds": "building,8,10,31.6\nlab,40,,30\nhall,45,45,45\n",
    "lsr": "building,8,10\nlab,5,6\n",
    "fdl": "track,speed_km_h,8,10,passages\nstandard,48.28032,30,31,12\nstandard,80.4672,40,41,9\n",
    "adjustments": "track,8,10\nballast-mats,-1,-2\n",
}


@pytest.fixture
def folder(tmp_path):
    def write(*names, **texts):
        for name, text in ({name: TABLES[name] for name in names} | texts).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


def test_a_whole_site_in_metric_units(folder):
    site = load_site(folder(*TABLES), {})
    lab, hall = site.buildings.values()
    assert (lab.id, lab.name, lab.track, lab.chainage_ft) == ("lab", "The Lab", "ballast-mats", None)
    assert (lab.offset_ft, lab.threshold_vdb) == (pytest.approx(100), {8: 40, 31.5: 30})
    assert site.predicted_vdb("lab", 40) == pytest.approx({8: 35 + 5 - 1, 10: 36 + 6 - 2})
    assert (hall.name, hall.track, site.predicted_vdb("hall")) == ("hall", "standard", {})


def test_the_bundled_tables_are_a_site_like_any_other():
    site = load_site(Path(str(files("predict") / "uw")), {})
    assert (site.buildings, site.force_density) == (uw_site().buildings, uw_site().force_density)


def test_thresholds_alone_make_a_site_that_borrows_nothing(folder):
    site = load_site(folder(thresholds="building,8,10\nchemistry,40,41\n"), {})
    assert list(site.buildings) == ["chemistry"]
    assert (site.building("chemistry").lsr_db, site.predicted_vdb("chemistry")) == ({}, {})


def test_what_site_tests_write_is_enough_to_predict(folder):
    site = load_site(folder("lsr", fdl="track,speed_mph,8,10\nmeasured,42.5,30,31\n"), {})
    assert site.predicted_vdb("lab") == {8: 35, 10: 37}
    assert site.speed_range_mph == (42.5, 42.5)


def test_a_table_named_alone_replaces_only_that_table_of_uws(folder):
    site = load_site(None, {"thresholds": folder(t="building,8,10\nwilcox,40,41\n") / "t.csv"})
    assert site.predicted_vdb("wilcox") == uw_site().predicted_vdb("wilcox")
    assert (site.building("wilcox").threshold_vdb, site.building("more").threshold_vdb) == (
        {8: 40, 10: 41},
        {},
    )
    assert "2006" in site.source


def test_an_fdl_that_leaves_buildings_without_their_track_form_says_so(folder):
    site = load_site(None, {"fdl": folder(f="track,speed_mph,8\nhcdf,30,20\n") / "f.csv"})
    assert site.cautions == (
        "buildings on floating-slab track have no prediction: there is an FDL only for hcdf",
    )


def test_an_lsr_by_distance_is_taken_at_each_offset_and_its_range_is_kept_to(folder):
    lsr = "band_hz,a,b,c,min_distance_ft,max_distance_ft\n8,40,-5,-2,25,400\n10,30,0,-1,25,500\n"
    site = load_site(folder("buildings", lsr=lsr), {})
    assert site.building("lab").lsr_db == pytest.approx({8: 22, 10: 26})
    assert site.cautions == ("hall: the LSR is extrapolated: 1000 ft is outside the fit's 25 to 400 ft",)


def test_an_adjustment_may_be_given_the_other_way_round(folder):
    adjustments = "adjustment,8,10\nhcdf_re_standard,1,2\nstandard_re_ballast,3,4\n"
    site = load_site(folder("lsr", "fdl", adjustments=adjustments), {})
    assert site.force_density.adjustments_db == {"hcdf": {8: 1, 10: 2}, "ballast": {8: -3, 10: -4}}


def test_the_configuration_counts_paths_from_its_own_folder(folder):
    path = folder("buildings", "thresholds", newer="building,8\nlab,33\n")
    config = SiteConfig.model_validate({"folder": ".", "thresholds": "newer.csv"}, context={"folder": path})
    assert config.load().building("lab").threshold_vdb == {8: 33}
    assert SiteConfig().load() is uw_site()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("buildings", "building,offset_ft\nlab,5\nLAB,6\n", "line 3: lab is given twice"),
        ("buildings", "building,offset_ft\nlab,-5\n", "line 2: offset_ft can't be negative"),
        ("thresholds", "building,8,10\nlab,1,2\nlba,1,2\n", "line 3: 'lba' is not in the buildings table"),
        ("thresholds", "building,8,10\nlab,low,2\n", "line 2: 'low'"),
        ("thresholds", "building,8,10\nlab,2000,2\n", "line 2: 2000 at 8 Hz can't be a figure in dB"),
        ("thresholds", "building,limit\nlab,40\n", "needs a column for each band"),
        ("thresholds", "building,8,1O,12.5\nlab,1,2,3\n", "'1o' is not a band"),
        ("thresholds", "building,8,10\n", "no rows"),
        ("lsr", "band_hz,a,b,c\n8,1,2,3\n8,1,2,3\n", "line 3: the 8 Hz band is given twice"),
        ("fdl", "track,8,10\nstandard,1,2\n", "needs a column speed_mph or speed_km_h"),
        ("fdl", "speed_mph,8,10\n30,1,2\n30,1,2\n", "line 3: standard track at 30 is given twice"),
        ("adjustments", "track,8,10\nslab_re_ballast,1,2\n", "line 2: adjustments count from"),
    ],
)
def test_a_bad_table_is_named_with_its_line(folder, name, text, message):
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}"):
        load_site(folder(*TABLES, **{name: text}), {})


def test_a_folder_that_is_no_site_is_refused(folder, tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        load_site(tmp_path / "missing", {})
    with pytest.raises(InputError, match=r"has none of buildings\.csv"):
        load_site(tmp_path, {})
    with pytest.raises(InputError, match="names no building"):
        load_site(folder("fdl"), {})
