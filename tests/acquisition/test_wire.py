import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition import wire
from acquisition.block import Block
from acquisition.errors import InputError


def documented(version=1, kind=1, channel=b"a.z", start_ns=5, rate_hz=100.0, code=b"i", count=2):
    return (
        b"GWLK"
        + struct.pack("<BBQ", version, kind, 7)
        + b"\x03lab"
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


@given(st.integers(0, len(documented())), st.binary(max_size=12))
def test_damage_raises_nothing_but_input_error(position, damage):
    data = documented()
    with contextlib.suppress(InputError):
        wire.decode(data[:position] + damage + data[position + len(damage) :])
