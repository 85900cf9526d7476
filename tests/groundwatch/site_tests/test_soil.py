import math
from pathlib import Path

import numpy as np
import pytest

from groundwatch.inputs.site import load_site

pytestmark = pytest.mark.slow

HEADER = "thickness_m,vs_m_s,vp_m_s,density_kg_m3,q\n"
ROCK = "3000,5196.15,2500,20\n"
LOW_BAND_RMS_HZ = math.sqrt((3.548**3 - 2.818**3) / (3 * (3.548 - 2.818)))


def profile(rows, name="soil.csv"):
    Path(name).write_text(HEADER + rows)


def mindlin_psr_db(offset_ft, depth_ft):
    slant_m = np.hypot(offset_ft, depth_ft) * 0.3048
    metres_per_n = (1.5 / slant_m + (depth_ft * 0.3048) ** 2 / slant_m**3) / (4 * math.pi * 2500 * 3000**2)
    return 20 * np.log10(2 * math.pi * LOW_BAND_RMS_HZ * metres_per_n * 4.44822 / 2.54e-8)


@pytest.mark.parametrize("thickness", ["0", "inf"])
def test_in_stiff_ground_the_lowest_band_is_mindlins(predict, thickness):
    profile(f"{thickness},{ROCK}")
    result = predict("soil soil.csv --depth-ft 30 --offset-ft 20 --train-length 100")
    along_ft = np.linspace(-50, 50, 1001)
    lsr_db = 10 * math.log10(np.trapezoid(10 ** (mindlin_psr_db(np.hypot(along_ft, 20), 30) / 10), along_ft))
    assert (result["bands_hz"][0], result["bands_hz"][-1], len(result["psr_db"])) == (3.15, 160, 18)
    assert result["psr_db"][0] == pytest.approx(mindlin_psr_db(20, 30), abs=0.1)
    assert result["lsr_db"][0] == pytest.approx(lsr_db, abs=0.1)


def test_profiles_are_averaged_as_energy(predict):
    profile(f",{ROCK}")
    profile(",3000,5196.15,1250,20\n", "light.csv")
    result = predict("soil soil.csv light.csv --depth-ft 30 --offset-ft 20")
    assert result["psr_db"][0] == pytest.approx(mindlin_psr_db(20, 30) + 10 * math.log10(5 / 2), abs=0.1)


def test_the_joined_lsr_is_one_that_the_monitor_reads(predict):
    profile(f",{ROCK}")
    *near, far = predict("soil soil.csv --depth-ft 60 --offset-ft 50,100,200,900")["receivers"]
    rows = [f"{each['offset_ft']},60,{each['lsr_db'][5] + 3},{each['lsr_db'][6] - 12}\n" for each in near]
    Path("measured.csv").write_text("offset_ft,depth_ft,10,12.5\n" + "".join(rows))
    Path("buildings.csv").write_text("building,offset_ft,depth_ft\nNear,100,60\nFar,900,60\n")
    result = predict("soil soil.csv --measured measured.csv --buildings buildings.csv --csv lsr.csv")
    assert [each["method"] for each in result["receivers"]] == ["measured", "calibrated model"]
    assert any("differ by over 10 dB at 12.5 Hz" in warning for warning in result["warnings"])
    site = load_site(Path(), {})
    for building, model in (("near", near[1]), ("far", far)):
        expected_db = {10: model["lsr_db"][5] + 3, 12.5: model["lsr_db"][6] - 12}
        assert site.building(building).lsr_db == pytest.approx(expected_db, abs=0.02)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (f"5,400,200,1800,20\n,{ROCK}", "line 2: layer 1 is impossible: vp_m_s of 200"),
        (f"-5,200,400,1800,20\n,{ROCK}", "line 2: layer 1 is impossible: thickness_m"),
        (f",200,400,1800,20\n,{ROCK}", "line 2: column 'thickness_m' has no value"),
        ("5,200,400,1800,20\n,0,1500,1000,20\n", "line 3: layer 2 is impossible: vs_m_s"),
        (",200,400,1.8,20\n", "density_kg_m3 must be from 100"),
        (",200,400,1800,0.02\n", "q must be from 1"),
        ("", "no rows"),
        (f"1,{ROCK}" * 101, "from 1 to 100 layers"),
    ],
    ids=lambda text: text[:24],
)
def test_an_impossible_profile_is_named(refusal, rows, cause):
    profile(rows)
    assert cause in refusal("soil soil.csv --depth-ft 30 --offset-ft 20")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--depth-ft 0 --offset-ft 0", "at least 1 ft from the source"),
        ("--depth-ft 50 --offset-ft 1e9", "offset must be from 0 to 3,000 ft"),
        ("--depth-ft -5 --offset-ft 10", "not a distance"),
        ("--offset-ft 10", "--depth-ft"),
        ("--depth-ft 50 --offset-ft 10 --train-length 0", "train's length"),
        ("--depth-ft 50 --offset-ft 10 --measured far.csv", "no measured LSR within 300 ft"),
        ("--depth-ft 50 --offset-ft 10 --measured far.csv --train-length 90", "is for a train of 379.5 ft"),
    ],
)
def test_an_impossible_geometry_is_named(refusal, flags, cause):
    profile(f",{ROCK}")
    Path("far.csv").write_text("offset_ft,10\n500,3\n")
    assert cause in refusal(f"soil soil.csv {flags}")
