import gzip
import pickle

import pytest

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import gaps_s, opened, samples_of


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (bytes(range(256)), "unknown format"),
        (gzip.compress(b"1\n2\n"), "unpack it first"),
        (b"#\nB050F03     Station:     LAB\n", "give it with --response"),
        (b"Notes\nWe set up at 9.\nIt rained.\n", "found no samples"),
        (b"1.5 " * 50_000, "put a sample on each row"),
        (b"1.5," * 1500 + b"\n" + b"1.5," * 1500, "the limit is 1000"),
        (b"t (s),z\n0,1\n1e-9,2\n2e-9,1\n", "the limit is 1 MHz"),
    ],
    ids=["missing", "empty", "blank", "binary", "gzip", "response", "notes", "long line", "wide", "fast"],
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "record").write_bytes(content)
    with pytest.raises(InputError, match=f"record.*{message}"):
        opened(tmp_path / "record")


@pytest.mark.parametrize("rate_hz", [0, -1, float("nan"), float("inf")])
def test_a_rate_must_be_above_zero(rate_hz):
    with pytest.raises(InputError, match="above 0 Hz"):
        opened(rate_hz=rate_hz)


@pytest.mark.parametrize(
    ("name", "rate_hz", "channel_count", "sample_count", "gap_count"),
    [
        ("geophone_1000hz.mseed", 1000, 1, 4_200_001, 0),
        ("passage_500hz.txt", 500, 3, 15_001, 0),
        ("station_phone_g4.csv", 99.43, 4, 13_757, 0),
        ("station_phone_g7.csv", 99.43, 4, 12_942, 0),
        ("shake_earthquake.mseed", 100, 4, 11_001, 0),
        ("shake_earthquake.udp.txt", 100, 4, 11_000, 0),
        ("earthquake.sac", 100, 1, 32_768, 0),
        ("gaps.mseed", 200, 1, 52_728, 3),
        ("slow_1hz.mseed3", 1, 3, 4200, 0),
        ("labview.lvm", 1024, 3, 16_384, 0),
        ("short.uff", 20_000, 1, 13, 0),
    ],
)
def test_real_recordings_give_their_rate_channels_and_length_in_any_process(
    recordings, name, rate_hz, channel_count, sample_count, gap_count
):
    channels, _ = opened(recordings / name)
    last = pickle.loads(pickle.dumps(channels[-1]))
    assert (len(channels), last.sample_rate_hz) == (channel_count, pytest.approx(rate_hz, abs=0.005))
    assert (last.sample_count, len(samples_of(last)), len(gaps_s(last))) == (
        sample_count,
        sample_count,
        gap_count,
    )
