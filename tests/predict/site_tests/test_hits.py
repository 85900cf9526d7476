import numpy as np
import pytest

from groundwatch.predict.site_tests.hits import HammerTrace, find_hits

RATE_HZ = 2000


def force(*pulses, length_s=12, noise=1e-3, width_s=0.01):
    times_s = np.arange(length_s * RATE_HZ) / RATE_HZ
    samples = np.random.default_rng(1).normal(0, noise, len(times_s))
    for peak_s, height in pulses:
        phase = (times_s - peak_s) / width_s
        samples += np.where(np.abs(phase) < 0.5, height * np.cos(np.pi * phase), 0)
    return samples


def found(samples, clip_level=None):
    hits = find_hits(HammerTrace(samples, clip_level), RATE_HZ, 2.0, 0.15)
    return [(round(hit.peak / RATE_HZ, 1), hit.fault) for hit in hits]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_hits_are_found_whatever_the_polarity_and_offset(sign, noise):
    samples = 50 + sign * force((1, 1), (3.5, 0.3), (6, 1), (9, 1), noise=noise)
    assert found(samples) == [(1, None), (3.5, None), (6, None), (9, None)]


@pytest.mark.parametrize("gap_s", [0.012, 0.1, 1.5, -0.03, -1.0])
def test_a_second_blow_before_or_after_makes_a_hit_double(gap_s):
    assert found(force((3, 1), (3 + gap_s, 0.3), (8, 0.9))) == [(3, "double"), (8, None)]


def test_a_faint_bounce_and_a_filters_ringing_are_not_double_hits():
    ringing = np.sinc(np.arange(12 * RATE_HZ) - 8 * RATE_HZ - 0.5)
    assert found(force((3, 1), (3.1, 0.05)) + ringing) == [(3, None), (8, None)]


@pytest.mark.parametrize("later_noise", [0, 2e-4])
def test_a_flat_top_is_clipped(later_noise):
    samples = np.minimum(force((1, 1.3), (4, 0.9), (7, 0.7)), 1.0) + force(noise=later_noise)
    assert found(samples) == [(1, "clipped"), (4, None), (7, None)]


def test_single_samples_at_the_rail_are_clipped():
    samples = np.minimum(force((1, 1.1), (3.5, 1.2), (6, 0.8), (9, 1.3), width_s=0.0015), 1.0)
    assert [fault for _, fault in found(samples)] == ["clipped", "clipped", None, "clipped"]


def test_a_known_range_shows_clipping_that_the_shape_does_not():
    assert found(force((1, 1), (4, 0.7)), clip_level=0.95) == [(1, "clipped"), (4, None)]


def test_a_finely_sampled_round_top_is_not_clipped():
    assert found(np.round(force((1, 1), (4, 0.9), width_s=0.3, noise=0) * 20_000)) == [(1, None), (4, None)]


def test_a_hit_needs_its_whole_window():
    samples = force((0.02, 1), (3, 1), (6, 1), (11, 1))
    samples[7 * RATE_HZ] = np.nan
    assert [fault for _, fault in found(samples)] == ["incomplete", None, "incomplete", "incomplete"]


@pytest.mark.parametrize("samples", [force(), np.zeros(9000), np.full(9000, np.nan), np.zeros(0)])
def test_noise_and_silence_hold_no_hits(samples):
    assert found(samples) == []
