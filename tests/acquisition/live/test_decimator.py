import numpy as np
import pytest

from groundwatch.acquisition.live.decimator import Decimator


def decimated(rate_hz, frames, buffer_frames=777):
    """(The outputs' times, the outputs)."""
    decimator, pieces = Decimator(rate_hz), []
    for first in range(0, len(frames), buffer_frames):
        decimator.feed(frames[first : first + buffer_frames].astype(np.float32))
        pieces += decimator.blocks()
    pieces += decimator.blocks(final=True)
    times_s = np.concatenate([start_s + np.arange(len(block)) / 1000 for start_s, block in pieces])
    return times_s, np.concatenate([block for _, block in pieces])


def tones(frequencies_hz, times_s):
    return np.cos(2 * np.pi * np.outer(times_s, frequencies_hz) + 0.3)


@pytest.mark.parametrize("rate_hz", [1000, 1024, 2000, 8000, 11_025, 44_100, 48_000, 51_200, 192_000])
def test_tones_to_450_hz_come_out_with_their_level_and_at_their_time(rate_hz):
    frequencies_hz = [0, 1, 31.5, 160, 450]
    times_s, output = decimated(rate_hz, tones(frequencies_hz, np.arange(2 * rate_hz) / rate_hz))
    assert np.diff(times_s) == pytest.approx(0.001)
    assert len(times_s) >= 2000 - 73
    np.testing.assert_allclose(output, tones(frequencies_hz, times_s), atol=3e-5)


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 48_000])
def test_what_would_alias_is_100_db_down(rate_hz):
    frequencies_hz = [550, 563, 937, 1000, 1063, 1998, rate_hz / 2 - 20]
    _, output = decimated(rate_hz, tones(frequencies_hz, np.arange(rate_hz) / rate_hz))
    assert np.abs(output).max() < 1e-5


def test_a_dc_offset_makes_no_tone():
    assert np.ptp(decimated(44_100, np.full((44_100, 1), 0.9))[1]) == 0


def test_the_size_of_the_buffers_changes_nothing():
    frames = np.random.default_rng(0).normal(size=(88_200, 2))
    np.testing.assert_array_equal(decimated(44_100, frames, 50)[1], decimated(44_100, frames, 10**6)[1])
