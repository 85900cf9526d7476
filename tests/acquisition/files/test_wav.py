import wave

import numpy as np
import pytest
import soundfile

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, gaps_s, opened, samples_of


def save(path, frame=(16384, -8192), count=70000):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, 2048, 0, "NONE", ""))
        file.writeframes(np.tile(np.array(frame, "<i2"), count).tobytes())
    return path


def test_full_scale_is_one(tmp_path):
    (left, right), warnings = opened(save(tmp_path / "take.bin"))
    assert (left.id, left.sample_rate_hz, left.has_clock, left.quantity) == ("1", 2048, False, None)
    np.testing.assert_array_equal(samples_of(right), np.full(70000, -0.25))
    assert (gaps_s(left), warnings) == ([], [])


def test_many_channels_are_read_in_few_passes_and_a_changed_file_afresh(tmp_path, monkeypatch):
    table, path, reads = np.random.default_rng(0).normal(size=(500, 6)), tmp_path / "a.wav", []
    soundfile.write(path, table, 1000, "DOUBLE")
    read = soundfile.SoundFile.read
    monkeypatch.setattr(soundfile.SoundFile, "read", lambda *a, **k: reads.append(read(*a, **k)) or reads[-1])
    channels, _ = opened(path)
    np.testing.assert_array_equal(np.transpose([samples_of(each) for each in channels[:5]]), table[:, :5])
    assert sum(map(len, reads)) == 2 * len(table)
    soundfile.write(path, -table[:400], 1000, "DOUBLE")
    np.testing.assert_array_equal(samples_of(channels[5]), -table[:400, 5])


def test_clipping_is_reported(tmp_path):
    (left, _), warnings = opened(save(tmp_path / "a.wav", (32767, 0), 10))
    samples_of(left)
    assert "full scale in 10 samples" in warnings[0]


def test_a_cut_off_file_keeps_what_came_before(tmp_path):
    path = save(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[: 44 + 4 * 2048])
    (left, _), [warning] = opened(path)
    assert len(samples_of(left)) == 2048
    assert "cut off; the 1 s before" in warning
    path.write_bytes(path.read_bytes()[:20])
    with pytest.raises(InputError, match="header is cut off"):
        opened(path)


def test_files_without_a_clock_are_not_joined(tmp_path):
    channels, _ = opened(save(tmp_path / "a.wav"), save(tmp_path / "b.wav"))
    assert sorted(channel.id for channel in channels) == ["a.wav:1", "a.wav:2", "b.wav:1", "b.wav:2"]


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("WAV", "PCM_24"),
        ("WAV", "PCM_32"),
        ("WAV", "FLOAT"),
        ("WAVEX", "PCM_24"),
        ("RF64", "DOUBLE"),
        ("FLAC", "PCM_24"),
    ],
)
def test_every_container_and_depth_has_the_same_scale(tmp_path, container, subtype):
    soundfile.write(tmp_path / "take", SIGNAL / 2, 1000, subtype, format=container)
    [channel], warnings = opened(tmp_path / "take")
    np.testing.assert_allclose(samples_of(channel), SIGNAL / 2, atol=2**-22)
    assert (channel.sample_rate_hz, warnings) == (1000, [])


def test_a_cut_off_flac_keeps_what_came_before(tmp_path):
    noise = np.random.default_rng(1).integers(-9999, 9999, 100_000, dtype=np.int16)
    soundfile.write(path := tmp_path / "a.flac", noise, 1000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    [channel], warnings = opened(path)
    samples = samples_of(channel)
    np.testing.assert_array_equal(samples * 32768, noise[: len(samples)])
    assert len(samples) > 40_000
    assert "cut off" in warnings[0]


def test_a_header_that_was_never_finished_loses_nothing(tmp_path):
    data = save(path := tmp_path / "a.wav").read_bytes()
    path.write_bytes(data[:4] + (36).to_bytes(4, "little") + data[8:40] + bytes(4) + data[44:])
    (left, _), [warning] = opened(path)
    np.testing.assert_array_equal(samples_of(left), np.full(70000, 0.5))
    assert "never finished" in warning


def test_a_broadcast_header_gives_the_start(tmp_path):
    data = save(path := tmp_path / "a.wav").read_bytes()
    chunk = b"bext" + (602).to_bytes(4, "little") + (bytes(320) + b"2025-03-0100:00:07").ljust(602, b"\0")
    path.write_bytes(
        b"RIFF" + (len(data) + len(chunk) - 8).to_bytes(4, "little") + data[8:12] + chunk + data[12:]
    )
    (left, _), _ = opened(path)
    assert (left.start_ns, left.zone_is_assumed) == (MARCH_FIRST_NS + 7 * 10**9, True)
