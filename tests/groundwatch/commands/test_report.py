import math
import statistics
from contextlib import closing

import numpy as np
import pytest
import soundfile

from groundwatch.analysis.bands import exact_hz
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.levels import REFERENCE_M_S
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.events import add_events
from tests.support.made_events import BANDS_HZ, CENTRE_NS, made_event
from tests.support.pdfs import pdf_text
from tests.support.records import steady

TRAINS = {60: ("north", 4, 50), 160: ("south", 4, 47), 260: ("north", 4, 54), 360: ("south", 2, 44)}
"""By time: direction, cars, and the level in VdB of a tone at 63 Hz that outlasts the window."""
CALIBRATION = ("--quantity", "velocity", "--sensitivity", 1, "--building", "wilcox")


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "site.toml").write_text(
        "[hub]\ndata_dir = 'data'\n"
        "[[channels]]\nid = 'wilcox.z'\nbuilding = 'wilcox'\nquantity = 'velocity'\nsensitivity = 1e9\n"
    )
    with (
        closing(Database(DataFolder(tmp_path / "data").database_path)) as database,
        database.transaction() as connection,
    ):
        add_levels(connection, [SecondLevels("wilcox.z", CENTRE_NS - 600 * 10**9, BANDS_HZ, steady(1200))])
        add_events(connection, [made_event()])
    return path


@pytest.mark.slow
def test_a_days_report_is_written_and_its_findings_are_printed(cli, config, tmp_path):
    code, out, _ = cli("report", "day", config, "2026-05-28")
    assert (code, out.splitlines()[0]) == (
        0,
        "Trains exceeded the limit at Wilcox Hall: 1 confirmed exceedance. "
        "The largest was +11.0 dB at 63 Hz (13:26).",
    )
    assert "Thursday 28 May 2026" in pdf_text((tmp_path / "groundwatch-2026-05-28.pdf").read_bytes())


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["2026-13"], "is not a month"),
        (["2026-04"], "the record begins on 2026-05-28"),
        (["2026-05", "--building", "nowhere"], "unknown building"),
        (["2026-05", "-o", "site.toml"], "end the name with .pdf"),
        (["2026-05", "-o", "missing/report.pdf"], "there is no folder"),
    ],
)
def test_a_wrong_request_is_refused(cli, config, words, complaint):
    code, _, err = cli("report", "month", config, *words)
    assert (code, complaint in err) == (2, True), err


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time_s = np.arange(420_000) / 1000
    velocity = np.random.default_rng(1).normal(0, 5e-7, len(time_s))
    for centre_s, (_, _, level_vdb) in TRAINS.items():
        amplitude = (
            math.sqrt(2) * REFERENCE_M_S * 10 ** (level_vdb / 20) * np.clip(7 - abs(time_s - centre_s), 0, 1)
        )
        velocity += amplitude * np.sin(2 * np.pi * exact_hz(63) * time_s)
    soundfile.write("floor.wav", velocity, 1000, "FLOAT")
    rows = [f"{time},{way},{cars}\n" for time, (way, cars, _) in TRAINS.items()]
    (tmp_path / "log.csv").write_text("".join(["time_s,direction,cars\n", *rows]))
    return "floor.wav"


def at_63_hz(text, heading, label):
    return float(text.split(heading)[-1].split(label)[1].split()[BANDS_HZ.index(63)])


@pytest.mark.slow
def test_a_survey_gives_each_train_and_the_statistics_by_direction(cli, recording, tmp_path):
    words = ("--trains", "log.csv", "--at-logged-times", "--title", "Test <night> & day")
    code, out, err = cli("report", "survey", recording, *CALIBRATION, *words)
    assert (code, "over the limit at Wilcox Hall" in out) == (0, True), err
    text = pdf_text((tmp_path / "groundwatch-survey.pdf").read_bytes())
    assert "Test <night> & day" in text
    for heading, label, expected in [
        ("Northbound, 4 cars: 2 trains", "Energy mean", 10 * math.log10((1e5 + 10**5.4) / 2)),
        ("Northbound, 4 cars: 2 trains", "Standard deviation, dB", statistics.stdev([50, 54])),
        ("Southbound, 2 cars: 1 train", "Energy mean", 44),
        ("Southbound, scaled to 4 cars: 2 trains", "Energy mean", 47),
        ("Train 3: 260.0 s, northbound, 4 cars", "Train alone", 54),
    ]:
        assert at_63_hz(text, heading, label) == pytest.approx(expected, abs=0.15)
    # White noise leaves a band, which is 14.6 Hz wide, its share of the 500 Hz.
    ambient_vdb = 20 * math.log10(5e-7 * math.sqrt(14.6 / 500) / REFERENCE_M_S)
    for label in ("Ambient before", "Ambient after"):
        assert at_63_hz(text, "Train 3: 260.0 s", label) == pytest.approx(ambient_vdb, abs=1)


@pytest.mark.slow
def test_a_logged_speed_describes_its_train_and_explains_its_peaks(cli, recording, tmp_path, monkeypatch):
    speeds_mph = []

    def noting(recorded, sensor, events, line):
        speeds_mph.extend(each.speed_mph for each in events if each.kind == "train")
        return {}

    monkeypatch.setattr("groundwatch.offline.survey.narrow_bands", noting)
    (tmp_path / "log.csv").write_text("time_s,Speed (km/h)\n60,40.2336\n")
    code, _, err = cli(
        "report", "survey", recording, *CALIBRATION, "--trains", "log.csv", "--at-logged-times"
    )
    assert code == 0, err
    assert speeds_mph == [pytest.approx(25)]
    assert "Train 1: 60.0 s, 25 mph" in pdf_text((tmp_path / "groundwatch-survey.pdf").read_bytes())
    assert "don't set the passage window or the prediction: --speed does" in err


def test_a_survey_with_no_prediction_says_what_would_help(cli, recordings, tmp_path):
    words = (*CALIBRATION[:4], "--criterion", "vc-c", "-o", tmp_path)
    assert cli("report", "survey", recordings / "gaps.mseed", *words)[0] == 0
    assert "point out five trains" in pdf_text((tmp_path / "groundwatch-survey.pdf").read_bytes())


def test_a_survey_of_real_ground_with_no_train_says_so(cli, recordings, tmp_path):
    path = recordings / "gaps.mseed"
    code, out, err = cli("report", "survey", path, *CALIBRATION, "-o", tmp_path)
    assert (code, out.startswith("No train was identified")) == (0, True), err
    assert "3 gaps" in pdf_text((tmp_path / "groundwatch-survey.pdf").read_bytes())


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--direction", "up"], "--direction: the direction must be"),
        (["--cars", "0"], "--cars: cars must be"),
        (["--at-logged-times"], "needs --trains"),
        (["--one-position", "--building", "1=wilcox"], "takes one --building"),
    ],
)
def test_wrong_survey_flags_are_refused_before_any_file_is_read(cli, words, complaint):
    code, _, err = cli("report", "survey", "absent.wav", *words)
    assert (code, complaint in err) == (2, True), err
