import wave

import numpy as np
import pytest

from acquisition.errors import InputError
from tests.acquisition.files.reading import gaps_s, opened, samples_of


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
