import contextlib
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.acquisition import wire
from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import Remark, StationReport
from groundwatch.core.errors import InputError

REPORT = StationReport("lab", 5, 1, 2, {"a.z": -0.25}, (Remark(4, "overflow", "a.z", "Lost"),), {"b.z": "no"})
MESSAGES = [
    REPORT,
    wire.Probe(3, ("a.z", "µ.z")),
    wire.Receipt(3, 99, (wire.Declined("a.z", 2, "früh"), wire.Declined("b.z", 0, ""))),
    wire.Rejection(3, "full"),
]


def documented(version=1, kind=1, channel=b"a.z", start_ns=5, rate_hz=100.0, code=b"i", count=2):
    return (
        b"GWLK"
        + struct.pack("<BBQ", version, kind, 7)
        + b"\x03lab"
        + bytes(8)
        + bytes([len(channel)])
        + channel
        + struct.pack("<qdcIii", start_ns, rate_hz, code, count, 1, -2)
    )


def test_a_batch_has_the_documented_layout():
    block = Block("a.z", 5, 100.0, np.array([1, -2], np.int32))
    assert wire.encode(wire.Batch(7, "lab", [block])) == documented()


@pytest.mark.parametrize("sample_type", ["<i4", "<f4", "<f8", ">f8"])
def test_samples_arrive_exactly(sample_type):
    samples = np.random.default_rng(1).normal(0, 1e6, 100).astype(sample_type)[::2]
    batch = wire.decode(wire.encode(wire.Batch(1, "Ünï", [Block("µ.z", 2**60 + 1, 99.99, samples)])))
    (block,) = batch.blocks
    assert (batch.station, block.channel) == ("Ünï", "µ.z")
    assert (block.start_ns, block.sample_rate_hz) == (2**60 + 1, 99.99)
    np.testing.assert_array_equal(block.samples, samples)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a groundwatch message"),
        (b"GWLK\x01", "cut off in the header"),
        (documented(version=2), "wire version 2"),
        (documented(kind=9), "kind 9"),
        (documented(channel=b"a\nb"), "channel id"),
        (documented(channel=b"\xff"), "channel id"),
        (documented(rate_hz=float("nan")), "sample rate"),
        (documented(rate_hz=0), "sample rate"),
        (documented(start_ns=2**63 - 1), "years"),
        (documented(code=b"O"), "sample type"),
        (documented(count=0), "not 0"),
        (documented(count=2**32 - 1), "cut off in the samples"),
        pytest.param(bytes(wire.MAX_MESSAGE_BYTES + 1), "over the limit", id="oversized"),
    ],
)
def test_a_bad_message_names_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        wire.decode(data)


@pytest.mark.parametrize("message", MESSAGES)
def test_other_messages_arrive_as_they_were(message):
    assert wire.decode(wire.encode(message)) == message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sent_ns": 10**30}, "out of range"),
        ({"spool_bytes": "1"}, "unreadable station report"),
        ({"clock_offset_s": {"a.z": float("nan")}}, "out of range"),
        ({"station": "a\r\nb"}, "printable"),
        ({"notices": REPORT.notices * 60_000}, "over the limit"),
    ],
)
def test_a_bad_report_names_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        wire.decode(wire.encode(replace(REPORT, **change)))


def test_a_reports_text_is_one_short_line():
    report = wire.decode(wire.encode(replace(REPORT, spool_fault="a\r\nb" + "c" * 1000)))
    assert report.spool_fault == "a  b" + "c" * 396


def test_the_fullest_report_fits():
    channels = [f"{number:04}".ljust(255, "x") for number in range(wire.MAX_BATCH_CHANNELS)]
    notices = tuple(Remark(1, "declined", channel, "é" * 2000) for channel in channels[:100])
    offsets_s, held = dict.fromkeys(channels, -1 / 3), dict.fromkeys(channels[:100], "é" * 400)
    report = wire.decode(wire.encode(StationReport("lab", 1, 1, 1, offsets_s, notices, held)))
    assert (report.clock_offset_s, report.held) == (offsets_s, held)


def test_a_batch_of_countless_tiny_blocks_is_refused():
    blocks = [Block("a", 0, 1.0, np.zeros(1, np.int32))] * (wire.MAX_BATCH_BLOCKS + 1)
    with pytest.raises(InputError, match="at most 32768 blocks"):
        wire.decode(wire.encode(wire.Batch(1, "lab", blocks)))


@settings(max_examples=600)
@given(st.sampled_from([documented(), *map(wire.encode, MESSAGES)]), st.data())
def test_damage_raises_nothing_but_input_error(message, data):
    start = data.draw(st.integers(0, len(message)))
    end = data.draw(st.integers(start, min(start + 12, len(message))))
    with contextlib.suppress(InputError):
        decoded = wire.decode(message[:start] + data.draw(st.binary(max_size=12)) + message[end:])
        assert isinstance(decoded, wire.Message)
