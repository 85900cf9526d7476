"""The Python client, and the command that is built on it."""

import csv
import json
import socket
from dataclasses import replace
from datetime import UTC, datetime

import pandas as pd
import pytest

from groundwatch.client import Client
from groundwatch.core.errors import InputError
from tests.support.made_events import made_event
from tests.support.records import READER_TOKEN, empty_record, fill, serving

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with empty_record(tmp_path_factory.mktemp("record")) as hub:
        fill(hub, hours=2)
        with serving(replace(hub, access=replace(hub.access, reading="token"))) as served:
            yield str(served.base_url)


@pytest.fixture
def client(url):
    return Client(url, READER_TOKEN)


@pytest.fixture
def query(cli, url, monkeypatch):
    monkeypatch.setenv("GROUNDWATCH_TOKEN", READER_TOKEN)
    return lambda *words: cli("query", "--url", url, "--building", "wilcox", *words)


def test_events_and_runs_are_frames_of_all_pages(client, monkeypatch):
    monkeypatch.setattr("groundwatch.client._PAGE", 10)
    events = client.events(building="wilcox", confirmed=True)
    assert len(events) == len(client.runs()) == 24
    assert events.loc[made_event().id, "centre"] == pd.Timestamp("2026-05-28T20:26:40Z")
    assert client.spectra(building="wilcox", kind="train")[63].tolist() == [41] * 24
    assert client.events(building="chemistry").empty and client.spectra(building="chemistry").empty


def test_levels_are_a_frame_in_which_a_gap_is_nan(client, monkeypatch):
    monkeypatch.setattr("groundwatch.api.routes.levels.PAGE_NS", 100 * 10**9)
    levels = client.levels("13:00", datetime(2026, 5, 28, 20, 10, tzinfo=UTC), building="wilcox")
    assert levels.shape == (600, 20) and levels[63].isna().sum() == 120
    assert levels.loc["2026-05-28T20:01:40Z", 63] == 41.3
    grid = client.level_grid("13:00", "13:10", steps=10, maximum=True, building="wilcox")
    assert grid[63].iloc[1] == 41.3 and grid[63].isna().tolist().count(True) == 1
    assert client.levels("13:00", "13:01", building="chemistry").empty


def test_anomalies_and_waveforms_go_both_ways(client, tmp_path):
    marks = client.anomalies(
        pd.to_datetime(["2026-05-28 13:26:40", "2026-05-28 13:03:00"]), building="wilcox"
    )
    assert marks["answer"].tolist() == ["disturbed", "no_data"] and marks.attrs["chance"]["tested"] == 1
    client.save(f"events/{made_event().id}/waveform.wav", tmp_path / "train.wav")
    assert (tmp_path / "train.wav").read_bytes()[:4] == b"RIFF"


def test_what_goes_wrong_is_said_plainly(url):
    with pytest.raises(InputError, match="needs a token"):
        Client(url).events()
    with pytest.raises(InputError, match="refused the token"):
        Client(url, "wrong").events()
    with pytest.raises(InputError, match="not a hub's address"):
        Client("http://127.0.0.1:port")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no answer from a hub"):
            Client(f"127.0.0.1:{unheard.getsockname()[1]}").get("site")


def test_query_answers_in_words_json_and_a_plot(query, tmp_path):
    code, out, _ = query("--start", "2026-05-28 13:26", "--plot", tmp_path / "answer.png")
    assert code == 0 and (tmp_path / "answer.png").stat().st_size
    # A train passes in every fifth minute, so one that holds a train is not among the loudest tenth.
    assert out.startswith("Usual: louder than 79 % of 115 other periods of 1 min.")
    assert "\ndisturbed: 2026-05-28 13:26:00 PDT to 2026-05-28 13:27:00 PDT, 100 % known\n" in out
    assert made_event().id in out
    assert json.loads(query("--start", "13:26", "--range", 2, 10, "--json")[1])["answer"] == "quiet"
    assert "\nquiet: " in query("--start", "13:26", "--limit", "50")[1]


def test_query_and_the_client_plan_a_run(query, client, tmp_path):
    code, out, _ = query("--plan", 5, "--criterion", "vc-f", "--plot", tmp_path / "week.png")
    assert (code, out[:45]) == (0, "No run of 5 minutes in the record would have ")
    hours = client.planning(1, building="wilcox", criterion="vc-f")
    assert hours.set_index("hour").loc[12, ["weekday", "share", "runs"]].tolist() == [3, 0.8, 60]


def test_query_marks_a_file_of_anomalies(query, tmp_path):
    (times := tmp_path / "times.csv").write_text(
        "when\n" + "".join(f"2026-05-28 12:{m}1:40\n" for m in range(4))
    )
    code, out, _ = query("--anomalies", times, "--csv", tmp_path / "marked.csv", "--plot", tmp_path / "a.svg")
    assert code == 0 and "4 of 4 anomalies coincide with a train" in out and "more often than chance" in out
    first, *_ = csv.DictReader((tmp_path / "marked.csv").read_text().splitlines())
    assert (first["time"], first["answer"]) == ("2026-05-28T12:01:40-07:00", "disturbed")
    assert (first["when"], first["level_vdb"], first["band_hz"]) == ("2026-05-28 12:01:40", "41.3", "63.0")


def test_query_takes_address_and_token_from_the_hubs_configuration(cli, url, tmp_path):
    (tmp_path / "token").write_text(f"{READER_TOKEN}\n")
    port = url.rpartition(":")[2]
    (tmp_path / "hub.toml").write_text(f'[http]\nport = {port}\nreader_tokens = [{{ file = "token" }}]\n')
    question = ("--channel", "wilcox.z", "--start", "13:22")
    assert "\nquiet: " in cli("query", "--config", tmp_path / "hub.toml", *question)[1]
    assert "\nquiet: " in cli("query", "--url", url, "--token-file", tmp_path / "token", *question)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--start", "2026-11-01 01:30"), "ambiguous"),
        (("--anomalies", "absent.csv"), "absent.csv"),
        (("--start", "13:00", "--tolerance", "5"), "--tolerance goes with --anomalies"),
    ],
)
def test_query_refuses_bad_input(query, words, message):
    code, out, err = query(*words)
    assert (code, out) == (2, "") and message in err
