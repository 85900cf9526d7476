"""`predict --metric`. A foot is 0.3048 m, a mile 1.609344 km, and 0 VdB is 0.0254 µm/s."""

import json
import re

import pytest

US_FIGURE = re.compile(r"\bft\b|mph|VdB|in/s")
ASSESSMENTS = [
    "campus --building wilcox --speed 60",
    "general --distance 2.5e1 200 --speed 130",
    "detailed --distance 30 --speed 80",
    "construction --distance 5 30",
    "noise --timetable vta --distance 30 --speed 25 --existing 60",
]


def printed(cli, line, *words):
    code, out, err = cli("predict", *line.split(), *words)
    assert code == 0, err
    return out + err


@pytest.mark.parametrize("line", ASSESSMENTS)
def test_no_us_unit_is_left(cli, line):
    assert US_FIGURE.findall(printed(cli, line, "--metric")) == []


def test_a_bare_number_is_metric_and_json_keeps_its_units(cli):
    metric, us = (
        json.loads(printed(cli, f"general --json {flags}"))["receivers"]
        for flags in ("--metric --distance 30.48 50ft --speed 80.4672", "--distance 100 50 --speed 50")
    )
    assert [each.pop("receiver") for each in metric + us] == ["30.5 m", "15.2 m", "100 ft", "50 ft"]
    assert metric == us


def test_figures_are_converted(cli):
    # The FTA's upper figure for an impact pile driver is 1.518 in/s at 25 ft, and category III allows 0.2.
    line = "construction --distance 7.62 --metric"
    row = next(each for each in printed(cli, line).splitlines() if each.startswith("7.6 m")).split()
    assert (row[2], row[3], row[7], row[8]) == ("7.62", "38.6", "38.6", "5.08")
    # Wilcox Hall's threshold at 80 Hz is 25 VdB.
    band = re.search(r"^ +80 .*", printed(cli, "campus --building wilcox --metric"), re.M)[0].split()
    assert (band[1], band[8]) == ("48.3", "0.452")


def test_a_refusal_is_metric(cli):
    code, _, err = cli("predict", "campus", "--speed", 200, "--metric")
    assert code == 2
    assert "200 km/h is outside the FDL table, which covers 48.3 to 88.5 km/h" in err


@pytest.mark.slow
@pytest.mark.parametrize("line", ASSESSMENTS[:4])
def test_plots_are_metric(cli, tmp_path, line):
    printed(cli, line, "--metric", "--plot", tmp_path / "plot.svg")
    # Matplotlib draws text as outlines, and gives its words in a comment.
    words = " ".join(re.findall("<!-- (.*?) -->", (tmp_path / "plot.svg").read_text("utf-8")))
    assert "m/s" in words
    assert US_FIGURE.findall(words) == []


@pytest.mark.slow
def test_a_flag_that_names_feet_keeps_them(cli, tmp_path):
    (tmp_path / "soil.csv").write_text("thickness_m,vs_m_s,vp_m_s,density_kg_m3,q\n,3000,5196,2500,20\n")
    text = printed(cli, "soil --metric --depth-ft 100 --offset 6 --train-length 30", tmp_path / "soil.csv")
    assert "6 m: model, 30.5 m deep." in text
    assert "a train of 30 m" in text
