"""Made-up vibration 3 dB over a limit on all vibration: how much of its time lies in an exceedance."""

from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.bands import bandwidth_hz, edges_hz, exact_hz
from groundwatch.analysis.levels import to_energy
from groundwatch.analysis.sensor import Sensor
from groundwatch.analysis.watch.periods import AVERAGING_S
from groundwatch.monitor.monitored import channel_setup

CRITERIA = ("vc-a", "vc-c", "vc-e", "nist-a", "vdb:45")
OVER_DB = 3.0
_BEFORE_S, _AFTER_S, _CREEP_S, _CREEP_DB = 60, 40, 3600, 20
_LENGTHS_S = (AVERAGING_S, 600)


@dataclass(frozen=True)
class Case:
    criterion: str
    band_hz: float
    rate_hz: int
    tone: bool
    creeping: bool
    length_s: float
    """How long it stays 3 dB over the limit."""
    covered: float
    """The share of that time that lies in a period over the limit."""


def _carrier(random, band_hz, count, rate_hz, *, tone):
    if tone:
        frequency_hz = exact_hz(band_hz) * 10 ** random.uniform(-0.035, 0.035)
        return np.sin(2 * np.pi * (frequency_hz * np.arange(count) / rate_hz + random.uniform()))
    (low_hz, high_hz), frequencies_hz = edges_hz(band_hz), np.fft.rfftfreq(count, 1 / rate_hz)
    lines = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
    spectrum = np.zeros(len(lines), dtype=complex)
    spectrum[lines] = random.normal(size=(lines.sum(), 2)) @ [1, 1j]
    return np.fft.irfft(spectrum, count)


def score_case(random, *, tone, creeping, rates_hz=(100, 250)):
    """One band of one limit, over white ambient that is 15 dB or more under the limit."""
    criterion, rate_hz = str(random.choice(CRITERIA)), int(random.choice(rates_hz))
    setup = channel_setup("floor", Sensor("velocity", 1.0), None, [criterion])
    analyzer, limit_vdb = Analyzer(setup, rate_hz), setup.criteria[0].limit_vdb
    band_hz = float(random.choice([band for band in analyzer.bands_hz if band in limit_vdb]))
    length_s = float(np.exp(random.uniform(*np.log(_LENGTHS_S))))
    start_s = _BEFORE_S + _CREEP_S * creeping + random.uniform()
    time_s = np.arange(60 * round(np.ceil((start_s + length_s + _AFTER_S) / 60)) * rate_hz) / rate_hz

    over = (time_s >= start_s) & (time_s < start_s + length_s)
    rising = 10 ** (_CREEP_DB / 20 * (time_s - start_s) / _CREEP_S) * (time_s < start_s) * creeping
    vibration = _carrier(random, band_hz, len(time_s), rate_hz, tone=tone) * (over + rising)
    vibration *= np.sqrt(to_energy(limit_vdb[band_hz] + OVER_DB) / np.mean(vibration[over] ** 2))
    density = min(to_energy(level - 15) / bandwidth_hz(band) for band, level in limit_vdb.items())
    analyzer.feed(0, vibration + random.normal(0, np.sqrt(density * rate_hz / 2), len(time_s)))

    covered = np.zeros(len(time_s), dtype=bool)
    for event in analyzer.finish().events:
        if event.over_limit and event.verdict == "exceeds" and event.confirmed:
            covered |= (time_s >= event.start_ns / 1e9) & (time_s < event.end_ns / 1e9)
    return Case(criterion, band_hz, rate_hz, tone, creeping, length_s, float(covered[over].mean()))


def report(seed, abrupt=300, creeping=40):
    random = np.random.default_rng(seed)
    for creeps, count in ((False, abrupt), (True, creeping)):
        for tone in (True, False):
            cases = [score_case(random, tone=tone, creeping=creeps) for _ in range(count)]
            share = np.average([each.covered for each in cases], weights=[each.length_s for each in cases])
            worst = min(cases, key=lambda each: each.covered)
            reached = sum(each.covered >= 0.95 for each in cases)
            print(
                f"  {'tone' if tone else 'noise'}, {'creeping up' if creeps else 'abrupt'}: {share:.2%} of "
                f"the time in an exceedance; {reached} of {count} cases reach 95%; "
                f"the least is {worst.covered:.0%} of {worst.length_s:.0f} s at {worst.band_hz:g} Hz"
            )
