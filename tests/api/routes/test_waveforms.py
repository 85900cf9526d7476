import io
import math

import numpy as np
import obspy
import pytest
import soundfile

from groundwatch.acquisition.block import Block
from tests.support.made_events import SECOND_NS, made_event
from tests.support.records import NOW_NS, TONE_HZ, TONE_M_S

EVENT = f"/api/v1/events/{made_event().id}"
START_NS = NOW_NS - 20 * SECOND_NS


def samples_of(reply, dtype):
    return soundfile.read(io.BytesIO(reply.content), dtype=dtype)


def test_miniseed_keeps_every_sample_and_the_gap_which_wav_refuses(hub, client):
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, 3000, dtype=np.int32)
    later_ns = START_NS + 5 * SECOND_NS
    hub.archive.append(
        [Block("wilcox.z", START_NS, 500, counts[:1000]), Block("wilcox.z", later_ns, 500, counts[1000:])]
    )
    reply = client.get("/api/v1/waveform.mseed?building=wilcox")
    assert reply.headers["content-disposition"] == 'attachment; filename="wilcox.z-20260528T202800Z.mseed"'
    traces = obspy.read(io.BytesIO(reply.content))
    assert [trace.stats.starttime.ns for trace in traces] == [START_NS, later_ns]
    assert np.array_equal(np.concatenate([trace.data for trace in traces]), counts)
    assert "break off at 2026-05-28T20:28:02Z" in client.get("/api/v1/waveform.wav?building=wilcox").text
    samples, rate_hz = samples_of(client.get("/api/v1/waveform.wav?building=wilcox&start=13:28:04"), "int32")
    assert rate_hz == 500 and np.array_equal(samples, counts[1000:])


def test_an_events_trace_and_files_are_in_metres_a_second(filled):
    trace = filled.get(f"{EVENT}/waveform?points=500").json()
    (segment,) = trace["segments"]
    assert len(segment["time_s"]) <= 500
    assert (segment["time_s"][0], segment["time_s"][-1]) == pytest.approx((-17, 17), abs=0.2)
    assert max(segment["velocity_m_s"]) == pytest.approx(TONE_M_S, rel=0.02)
    samples, _ = samples_of(filled.get(f"{EVENT}/waveform.wav?units=velocity"), "float64")
    assert len(samples) == 34_000 and np.abs(samples).max() == pytest.approx(trace["peak_m_s"])
    (raw,) = obspy.read(io.BytesIO(filled.get(f"{EVENT}/waveform.mseed").content))
    assert raw.data.max() == pytest.approx(TONE_M_S * 1e9, rel=0.02)


def test_samples_that_are_no_numbers_are_a_gap_in_the_velocity(hub, client):
    samples = np.ones(5000, dtype=np.float32)
    samples[2000] = np.nan
    hub.archive.append([Block("wilcox.z", START_NS, 1000, samples)])
    traces = obspy.read(
        io.BytesIO(client.get("/api/v1/waveform.mseed?building=wilcox&units=velocity").content)
    )
    assert [len(trace) for trace in traces] == [2000, 2999]


def test_too_many_samples_are_refused(filled, monkeypatch):
    monkeypatch.setattr("groundwatch.api.routes.samples.MOST_SAMPLES", 1000)
    assert "more than 1,000 samples" in filled.get(f"{EVENT}/waveform.mseed").json()["detail"]


def test_the_narrow_band_view_finds_the_tone_and_marks_the_wheels(filled):
    found = filled.get(f"{EVENT}/narrowband").json()
    assert (found["peaks"][0]["frequency_hz"], found["speed_origin"]) == (TONE_HZ, "measured")
    assert found["wheel_hz"][0] == pytest.approx(44 / (math.pi * 25.25 / 12), abs=0.01)
    assert filled.get(f"{EVENT}/narrowband?speed_mph=60").json()["tie_hz"] == pytest.approx(88 / 2.5)
