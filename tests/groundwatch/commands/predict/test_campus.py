import json
import subprocess
import sys

import pytest


def test_the_defaults_are_every_building_at_30_mph_with_one_train(cli):
    code, out, err = cli("predict", "campus", "--json")
    predictions = {each["building"]: each for each in json.loads(out)["predictions"]}
    wilcox = predictions["wilcox"]
    at_80_hz = [
        wilcox[key][wilcox["bands_hz"].index(80)] for key in ("level_vdb", "threshold_vdb", "excess_db")
    ]
    assert (code, err, len(predictions)) == (0, "", 24)
    assert at_80_hz == pytest.approx([40 - 3, 25, 15 - 3], abs=1.1)
    assert (wilcox["bands_hz"][-1], wilcox["threshold_vdb"][-1], wilcox["excess_db"][-1]) == (125, None, None)


def test_one_building_is_shown_term_by_term(cli):
    _, out, _ = cli("predict", "campus", "--building", "Wilcox", "--speed", "72.42048km/h")
    assert ["80", "45", "44.7", "9.0", "-17.0", "0.0", "0.0", "36.7", "25.0", "+11.7", "97%"] in [
        line.split() for line in out.splitlines()
    ]
    assert "2006 design" in out


def test_a_site_with_gaps_predicts_what_it_can(cli, tmp_path):
    (tmp_path / "thresholds.csv").write_text("building,8,10\nlab,40,40\nhall,40,40\n")
    (tmp_path / "lsr.csv").write_text("building,8,10\nlab,5,6\n")
    assert "no FDL table" in cli("predict", "campus", "--site", tmp_path)[2]
    (tmp_path / "fdl.csv").write_text("speed_mph,8,10\n42,30,36\n")
    code, out, err = cli("predict", "campus", "--site", tmp_path, "--json")
    assert (code, json.loads(out)["predictions"][0]["excess_db"]) == (0, [-5, 2])
    assert "left out for want of an LSR or an FDL: hall" in err


@pytest.mark.parametrize("text", ["building,8,10\nmore,-3,4\n", "8,10\n-3,4\n"])
def test_a_building_response_from_a_table(cli, tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    words = ("predict", "campus", "--building", "more", "--json")
    outside, inside = (
        json.loads(cli(*words, *more)[1])["predictions"][0]["level_vdb"]
        for more in ([], ["--building-response", tmp_path / "r.csv"])
    )
    assert inside[3:7] == pytest.approx([None, outside[4] - 3, outside[5] + 4, None])


def test_it_starts_without_the_heavy_libraries(tmp_path):
    (tmp_path / "t.csv").write_text("building,8,10\nwilcox,40,40\n")
    script = (
        "import sys; from groundwatch.cli import main;"
        "code = main(['predict', 'campus', '--thresholds', sys.argv[1]]);"
        "sys.exit(code or ' '.join({'scipy', 'numba', 'matplotlib', 'pydantic'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "t.csv"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
