"""The frequency and size of a reference tone in raw samples."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from groundwatch.analysis.bands import HIGHEST_EDGE_PER_RATE
from groundwatch.analysis.levels import Array
from groundwatch.core.errors import AnalysisError

_LOWEST_HZ = 0.5
_CYCLES_PER_PIECE = 12
_SHORTEST_PIECE_S = 0.5
_FEWEST_PIECES = 3
_TONE_BINS = 3
"""Bins on either side of a tone. Under a Hann window they hold all but 0.001 dB of it, wherever it is."""
_STEADY_DB = 0.25
_LEAST_CLEARANCE_DB = 20
"""Noise this far down adds 0.04 dB."""
_NEAR = 0.05
_HARMONICS = range(2, 8)


@dataclass(frozen=True)
class Tone:
    """A reference tone as it was measured."""

    frequency_hz: float
    rms: float
    """Of the fundamental alone, in raw units."""
    peak: float
    """The largest sample, offset included."""
    steady_s: float
    clearance_db: float
    """Over the noise beside it."""
    distortion: float
    """The harmonics' RMS as a share of the tone's."""


def find_tone(samples: Array, sample_rate_hz: float, near_hz: float | None = None) -> Tone:
    """Measures the longest steady stretch of the strongest tone. Silence and knocks may surround it."""
    frequency_hz = _strongest_hz(samples, sample_rate_hz, near_hz)
    length = round(max(_CYCLES_PER_PIECE / frequency_hz, _SHORTEST_PIECE_S) * sample_rate_hz)
    hop = length // 2
    needed = length + (_FEWEST_PIECES - 1) * hop
    if len(samples) < needed:
        raise AnalysisError(
            f"a tone of {frequency_hz:.3g} Hz needs {needed / sample_rate_hz:.1f} s, "
            f"and there are {len(samples) / sample_rate_hz:.1f} s"
        )
    pieces = np.lib.stride_tricks.sliding_window_view(samples, length)[::hop]
    lines_hz, density = signal.periodogram(pieces, sample_rate_hz, "hann")
    power = density * lines_hz[1]
    line = round(frequency_hz / lines_hz[1])
    steady = _longest_steady(power[:, _around(line)].sum(axis=1))
    spectrum = power[steady].mean(axis=0)
    energy = float(spectrum[_around(line)].sum())
    beside = np.delete(spectrum[line - 2 * _TONE_BINS - 1 : line + 2 * _TONE_BINS + 2], np.s_[4:11])
    noise = max(float(beside.mean()) * (2 * _TONE_BINS + 1), energy * 1e-12)
    clearance_db = 10 * np.log10(energy / noise)
    if clearance_db < _LEAST_CLEARANCE_DB:
        raise AnalysisError(
            f"there is no clear tone: the strongest, at {frequency_hz:.3g} Hz, stands "
            f"{max(clearance_db, 0):.0f} dB above the noise beside it, and needs {_LEAST_CLEARANCE_DB}"
        )
    if steady.stop - steady.start < _FEWEST_PIECES:
        raise AnalysisError(
            f"the tone at {frequency_hz:.3g} Hz is never steady for {needed / sample_rate_hz:.1f} s: "
            "hold the calibrator still, and record for longer"
        )
    frequency_hz = float(np.average(lines_hz[_around(line)], weights=spectrum[_around(line)]))
    return Tone(
        frequency_hz,
        energy**0.5,
        float(np.abs(pieces[steady]).max()),
        (length + (steady.stop - steady.start - 1) * hop) / sample_rate_hz,
        float(clearance_db),
        (_harmonic_energy(spectrum, frequency_hz / lines_hz[1], length) / energy) ** 0.5,
    )


def _around(line: int) -> slice:
    return slice(line - _TONE_BINS, line + _TONE_BINS + 1)


def _strongest_hz(samples: Array, sample_rate_hz: float, near_hz: float | None) -> float:
    highest_hz = HIGHEST_EDGE_PER_RATE * sample_rate_hz
    if near_hz is not None and not _LOWEST_HZ <= near_hz <= highest_hz:
        raise AnalysisError(f"at this sample rate a tone must be from {_LOWEST_HZ} to {highest_hz:g} Hz")
    if len(samples) < max(sample_rate_hz, 32):
        raise AnalysisError("there is too little to measure: record the tone for 10 s or so")
    if np.ptp(samples) == 0:
        raise AnalysisError("the samples don't move: check the cable, the power and the input's number")
    # A flat-topped window, since the tone may be at either end of the record.
    lines_hz, power = signal.periodogram(signal.detrend(samples), sample_rate_hz, ("tukey", 0.2))
    low_hz, high_hz = (near_hz * (1 - _NEAR), near_hz * (1 + _NEAR)) if near_hz else (_LOWEST_HZ, highest_hz)
    first = int(np.searchsorted(lines_hz, low_hz))
    end = max(int(np.searchsorted(lines_hz, high_hz)), first + 1)
    return float(lines_hz[first + np.argmax(power[first:end])])


def _longest_steady(energies: Array) -> slice:
    """Among the pieces that hold the tone, the longest run at their usual level."""
    with np.errstate(divide="ignore"):
        levels_db = 10 * np.log10(energies)
    # A knock may be louder than the tone, but not for many pieces.
    top_db = np.sort(levels_db)[-min(2 * _FEWEST_PIECES, max(len(levels_db) // 4, 1))]
    loud = np.sort(levels_db[levels_db >= top_db - 10])
    steady = np.abs(levels_db - loud[len(loud) // 2]) <= _STEADY_DB
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2)
    first, end = max(edges.tolist(), key=lambda run: run[1] - run[0])
    # The pieces at either end of a long run may hold a little of the silence.
    return slice(first + 1, end - 1) if end - first >= _FEWEST_PIECES + 2 else slice(first, end)


def _harmonic_energy(spectrum: Array, line: float, length: int) -> float:
    """The harmonics' energy, including those that a clipping converter aliases below half its rate."""
    wanted = np.zeros(len(spectrum), dtype=bool)
    for harmonic in _HARMONICS:
        folded = round(abs((harmonic * line + length / 2) % length - length / 2))
        if min(folded, abs(folded - line)) > 2 * _TONE_BINS + 1:
            wanted[_around(folded)] = True
    return float(spectrum[wanted].sum())
