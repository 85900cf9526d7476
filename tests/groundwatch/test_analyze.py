import csv
import json
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from scipy import signal

from groundwatch.offline.output import table_lines
from tests.analysis.signals import noise, tone, with_burst
from tests.support.made_events import made_run
from tests.support.taught_site import TRAMS_S, trams

VELOCITY = ("--quantity", "velocity", "--sensitivity", 1000)


def channel(cli, *words):
    code, out, err = cli("analyze", *words, "--json")
    assert code == 0, err
    return json.loads(out)["channels"][0]


@pytest.mark.parametrize(
    ("name", "flags", "within_db", "trains"),
    [
        ("geophone_1000hz.mseed", "--geophone 5,0.707 --sensitivity 2.57698e8 --building wilcox", 0.3, 0),
        ("passage_500hz.txt", "--quantity acceleration --sensitivity 1000 --channel 1", 1.0, 1),
    ],
)
def test_real_recordings_give_the_levels_of_ideal_filters(cli, recordings, name, flags, within_db, trains):
    rows = csv.DictReader((recordings / "expected_levels.csv").read_text().splitlines())
    row = next(row for row in rows if row["recording"] == name)
    result = channel(cli, recordings / name, *flags.split(), "--window", row["start_s"], row["end_s"])
    levels = dict(zip(result["bands_hz"], result["level_vdb"], strict=True))
    expected = {float(band): float(level) for band, level in list(row.items())[3:] if level}
    assert {band: levels[band] for band in expected} == pytest.approx(expected, abs=within_db)
    assert [event["kind"] for event in result["events"]].count("train") == trains


def test_three_gaps_are_reported(cli, recordings):
    gaps = channel(cli, recordings / "gaps.mseed", *VELOCITY)["gaps"]
    assert [gap["end_s"] - gap["start_s"] for gap in gaps] == pytest.approx([2.06, 2.06, 4.12], abs=0.011)


def wav(folder, seconds):
    soundfile.write(
        folder / "tone.wav", 0.0254 * 2**0.5 * np.sin(2 * np.pi * 63 * np.arange(seconds * 1000) / 1000), 1000
    )
    return folder / "tone.wav"


def test_a_tone_of_1000_microinches_a_second_shows_as_60_vdb_in_table_and_plot(cli, tmp_path):
    code, out, _ = cli("analyze", wav(tmp_path, 30), *VELOCITY, "--plot", tmp_path / "plot.png")
    assert code == 0
    assert ["63", "60.0"] in [line.split() for line in out.splitlines()]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("seconds", "flags", "cause"),
    [
        (30, (), "units are not known"),
        (5, VELOCITY, "too short"),
        (30, (*VELOCITY, "--building", "nowhere"), "nowhere"),
        (30, (*VELOCITY, "--channel", 4), "no channel '4'"),
        (30, (*VELOCITY, "--window", 50, 60), "no settled signal"),
    ],
)
def test_bad_input_is_refused_by_its_cause(cli, tmp_path, seconds, flags, cause):
    code, out, err = cli("analyze", wav(tmp_path, seconds), *flags)
    assert (code, out) == (2, "")
    assert cause in err


def test_the_mean_train_has_a_verdict_in_the_table_and_in_json(cli, tmp_path):
    # Noise of about 10 VdB in all is far under VC-A, which is 66 VdB or more.
    noise = np.random.default_rng(1).normal(0, 1e-4, 200_000)
    soundfile.write(path := tmp_path / "noise.wav", noise, 1000, "FLOAT")
    words = (path, *VELOCITY, "--criterion", "vc-a", "--passages", "60,100,140")
    mean = channel(cli, *words)["mean_train"]
    assert mean["verdict"] == "complies"
    assert mean["passages"] == 3
    assert f"Mean train: complies. {mean['sentence']}" in cli("analyze", *words)[1]


def test_the_table_gives_a_runs_false_alarm_rate_and_its_speed_at_each_place():
    run = made_run(false_alarms_per_day=1 / 9)
    run = replace(run, passes=tuple(replace(each, speed_mph=22.0) for each in run.passes))
    survey = Mock(channels=[], runs=[run], start_ns=run.start_ns)
    _, row, speeds, _ = table_lines(survey, estimates=False)
    assert row.endswith("about once in 9 days (a cautious default)")
    assert speeds.strip() == "Speed at each, mph: wilcox.z 22, mechanical-engineering.z 22"


def test_the_table_opens_with_a_summary_and_lists_lesser_events_on_request(cli, tmp_path):
    hum = tone(20, 52, 150) * signal.windows.tukey(150_000, 0.01)
    samples = with_burst(with_burst(noise(300), 40, tone(63, 40, 0.3)), 100, hum)
    soundfile.write(tmp_path / "hum.wav", 1000 * samples, 1000, subtype="FLOAT")
    words = (tmp_path / "hum.wav", *VELOCITY, "--criterion", "vdb:4-80:42")
    out = cli("analyze", *words)[1]
    counts, worst, level = out.splitlines()[:3]
    assert counts.endswith(": 0 trains and 1 confirmed exceedance.")
    assert worst.endswith("10.0 dB over Own 42 VdB at 20 Hz.")
    assert level == "The level was over Own 42 VdB for 2\xa0min 30\xa0s, in 1 period."
    assert "Not listed: 1 lesser event." in out
    assert "complies" not in out
    assert "complies" in cli("analyze", *words, "--all-events")[1]
    assert len(channel(cli, *words)["events"]) == 3


def test_examples_teach_a_sensor_its_trams(cli, tmp_path):
    soundfile.write(path := tmp_path / "trams.wav", trams() * 1000, 100, subtype="FLOAT")
    untaught = channel(cli, path, *VELOCITY)
    assert [each["kind"] for each in untaught["events"] if each["possible_train"]] == ["other"] * len(TRAMS_S)
    assert "--examples" in untaught["advice"]
    events = channel(cli, path, *VELOCITY, "--examples", "100,201,299,400,500")["events"]
    assert [each["centre_s"] for each in events if each["kind"] == "train"] == pytest.approx(TRAMS_S, abs=1)
    code, _, err = cli("analyze", path, *VELOCITY, "--examples", "5000")
    assert (code, "nothing stands out at any of these times" in err) == (2, True)


def test_a_shake_with_its_response_and_no_building_finds_the_freight_train_and_says_what_it_lacks(
    cli, recordings
):
    flags = "--response", recordings / "shake_3d_response.xml", "--channel", "EHZ", "--criterion", "vc-c"
    code, out, err = cli("analyze", recordings / "freight_100hz.mseed", *flags)
    assert code == 0, err
    assert ": 1 train, " in out.splitlines()[0]
    assert "No train's spectrum is predicted here, and this sensor measures only up to" in out
