"""Signals with known levels, and a short way to analyse them."""

import numpy as np

from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.sensor import Sensor

PLAIN = ChannelSetup("test", Sensor("velocity", 1.0))
S = 10**9


def rms_m_s(level_vdb):
    return 2.54e-8 * 10 ** (level_vdb / 20)


def tone(frequency_hz, level_vdb, duration_s, rate_hz=1000):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return np.sqrt(2) * rms_m_s(level_vdb) * np.sin(2 * np.pi * frequency_hz * time_s)


def noise(duration_s, seed=1, rate_hz=1000):
    """White, with 20 VdB in a band 14.55 Hz wide (the 63 Hz band)."""
    sigma = rms_m_s(20) * np.sqrt(rate_hz / 2 / 14.55)
    return np.random.default_rng(seed).normal(0, sigma, round(duration_s * rate_hz))


def with_burst(samples, start_s, burst, rate_hz=1000):
    samples = samples.copy()
    samples[round(start_s * rate_hz) :][: len(burst)] += burst
    return samples


def analyse(samples, setup=PLAIN, rate_hz=1000, **options):
    analyzer = Analyzer(setup, rate_hz, **options)
    analyzer.feed(0, samples)
    return analyzer, analyzer.finish()
