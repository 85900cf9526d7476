"""Gaussian noise with a given third-octave spectrum. Made by FFT, it shares no filter with the analysis."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from groundwatch.analysis.bands import WIDEST_RANGE_HZ, bands_between, bandwidth_hz, edges_hz
from groundwatch.analysis.levels import Array, Spectrum, to_energy

Complex = NDArray[np.complex128]


def band_density(spectrum_vdb: Spectrum, frequencies_hz: Array) -> Array:
    """One-sided velocity density in (m/s)²/Hz: flat within each band, and zero outside them all."""
    density = np.zeros_like(frequencies_hz)
    for band_hz, level_vdb in spectrum_vdb.items():
        low, high = np.searchsorted(frequencies_hz, edges_hz(band_hz))
        density[low:high] = to_energy(level_vdb) / bandwidth_hz(band_hz)
    return density


def in_all_bands(spectrum_vdb: Spectrum) -> Spectrum:
    """Continues a spectrum over every band from 1 to 400 Hz, level beyond its ends."""
    known_hz, levels_vdb = zip(*sorted(spectrum_vdb.items()), strict=True)
    bands_hz = bands_between(*WIDEST_RANGE_HZ)
    filled_vdb = np.interp(np.log(bands_hz), np.log(known_hz), levels_vdb)
    return dict(zip(bands_hz, filled_vdb.tolist(), strict=True))


def noise(density: Array, count: int, sample_rate_hz: float, random: np.random.Generator) -> Array:
    """`count` samples with a one-sided density that is given at `rfftfreq(count)`."""
    lines = random.standard_normal(2 * len(density)).view(np.complex128)
    return np.asarray(fft.irfft(lines * np.sqrt(density * sample_rate_hz * count / 4), count))


def band_noise(
    spectrum_vdb: Spectrum, count: int, sample_rate_hz: float, random: np.random.Generator
) -> Array:
    """Velocity in m/s whose expected band levels are `spectrum_vdb`."""
    length = fft.next_fast_len(count, real=True)
    density = band_density(spectrum_vdb, fft.rfftfreq(length, 1 / sample_rate_hz))
    return noise(density, length, sample_rate_hz, random)[:count]


def fade(count: int, ramp: int) -> Array:
    """One, but for a smooth rise over the first `ramp` samples and a fall over the last."""
    gain = np.ones(count)
    gain[:ramp] = np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / ramp) ** 2
    gain[-ramp:] = gain[:ramp][::-1]
    return gain
