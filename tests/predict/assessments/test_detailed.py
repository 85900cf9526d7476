import pytest

from groundwatch.analysis.bands import bands_between
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments.detailed import DetailedCase, assess_detailed, vta_force_density, vta_lsr
from groundwatch.predict.force_density import ForceDensity
from groundwatch.predict.lsr_curve import LsrCurve

BANDS_HZ = bands_between(8, 80)


def at_vta(distance_ft, speed_mph=55, **case):
    return assess_detailed(
        DetailedCase(distance_ft, speed_mph, "ballast", **case), vta_force_density(), vta_lsr()
    )


def with_flat_fdl(fdl_db, bands_hz=BANDS_HZ, **case):
    """The LSR is 40 − 10 log d, which is 20 dB at 100 ft."""
    force_density = ForceDensity({"standard": {50: dict.fromkeys(bands_hz, fdl_db)}})
    lsr = LsrCurve(dict.fromkeys(bands_between(4, 160), (40, -10, 0)))
    return assess_detailed(DetailedCase(100, 50, "standard", **case), force_density, lsr)


@pytest.mark.parametrize(
    ("distance_ft", "speed_mph", "structure", "printed_vdb", "night_impact"),
    [
        (48, 35, "at", 68, False),
        (69, 35, "at", 67, False),
        (80, 35, "at", 66, False),
        (105, 35, "at", 64, False),
        (33, 55, "ag", 77, True),
        (63, 55, "ag", 75, True),
        (81, 55, "ag", 73, True),
        (113, 55, "ag", 71, False),
        (193, 55, "ag", 69, False),
    ],
)
def test_houses_in_vta_table_10(distance_ft, speed_mph, structure, printed_vdb, night_impact):
    result = at_vta(distance_ft, speed_mph, use="SFR", structure=structure)
    assert result.highest_vdb == pytest.approx(printed_vdb, abs=1.0)
    assert (result.highest_band_hz, result.day_impact, result.night_impact) == (10, False, night_impact)


def test_the_terms_add_up_to_the_level():
    each = at_vta(70, use="apartments", structure="aerial-fta")
    terms = zip(each.fdl_db, each.lsr_db, each.track_adjustment_db, each.structure_adjustment_db, strict=True)
    assert [sum(band) - 10 + 3 for band in terms] == pytest.approx(each.level_vdb, abs=0.02)
    assert set(each.structure_adjustment_db) == {-10}


@pytest.mark.parametrize(
    ("use", "level_vdb", "limits_vdb", "impacts"),
    [
        ("house", 75, (78, 72), (False, True)),
        ("MFR", 65, (78, 72), (False, False)),
        ("office", 75, (84, 84), (False, False)),
        ("workshop", 75, (90, 90), (False, False)),
        ("vc-c", 75, (54, 54), (True, True)),
    ],
)
def test_each_use_has_table_5s_limits(use, level_vdb, limits_vdb, impacts):
    each = with_flat_fdl(52, use=use)
    assert (each.highest_vdb, (each.day_limit_vdb, each.night_limit_vdb)) == (level_vdb, limits_vdb)
    assert (each.day_impact, each.night_impact) == impacts


def test_a_level_that_rounds_to_the_limit_is_an_impact():
    assert (with_flat_fdl(48.4).night_impact, with_flat_fdl(48.5).night_impact) == (False, True)


def test_a_missing_band_is_never_a_pass():
    each = with_flat_fdl(52, BANDS_HZ[:-1])
    assert (each.day_impact, each.night_impact) == (None, True)
    assert "80 Hz" in each.warnings[0]
    with pytest.raises(AnalysisError, match="no band in common"):
        with_flat_fdl(52, [4, 100])


def test_extrapolation_is_named():
    assert at_vta(100).warnings == ()
    assert "outside the fit's 33 to 200 ft" in at_vta(400).warnings[0]
    assert "embankment is taken as at grade" in at_vta(100, structure="emb").warnings[0]
