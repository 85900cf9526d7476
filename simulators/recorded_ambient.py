"""A real recording as a building's ambient, with all its bursts."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from groundwatch.analysis.bands import edges_hz, rate_supports
from groundwatch.analysis.levels import Array, Spectrum, to_energy
from groundwatch.analysis.sensor import Sensor
from groundwatch.simulators import sensors
from groundwatch.simulators.noise import fade

_PLAYING_SPEEDS = (1.0, 1.2)
"""Each sensor hears the recording from another start and at another pitch, so no two repeat together."""


@dataclass(frozen=True, eq=False)
class RecordedAmbient:
    """A recording that is scaled and looped to serve as ambient."""

    samples: Array
    sample_rate_hz: float
    each_band: bool = True
    """Each band's energy mean is put at the wanted level. Otherwise only the loudest band's is, and the
    samples must be of velocity."""

    def looped(
        self, level_vdb: Spectrum, sensor: Sensor, sample_rate_hz: float, random: np.random.Generator
    ) -> tuple[Array, Spectrum]:
        """Raw samples to play round and round, and the part of `level_vdb` that is beyond the recording."""
        count = fft.prev_fast_len(len(self.samples), real=True)
        ends = fade(count, round(self.sample_rate_hz))
        lines = fft.rfft((self.samples[:count] - self.samples.mean()) * ends, norm="forward")
        played_hz = self.sample_rate_hz * random.uniform(*_PLAYING_SPEEDS)
        length = fft.next_fast_len(round(count * sample_rate_hz / played_hz), real=True)
        frequencies_hz = fft.rfftfreq(length, 1 / sample_rate_hz)
        kept = np.zeros(len(frequencies_hz), dtype=np.complex128)
        kept[: len(lines)] = lines[: len(kept)]

        held_hz = [band for band in level_vdb if rate_supports(min(played_hz, sample_rate_hz), band)]
        parts = [slice(*np.searchsorted(frequencies_hz, edges_hz(band))) for band in held_hz]
        energies = np.array([2 * np.sum(np.abs(kept[part]) ** 2) for part in parts])
        factors = np.sqrt(to_energy([level_vdb[band] for band in held_hz]) / energies)
        gains = np.zeros(len(kept))
        for part, factor in zip(parts, factors, strict=True):
            gains[part] = factor if self.each_band else factors.min()
        raw = fft.irfft(kept * gains * sensors.response(sensor, frequencies_hz), length, norm="forward")
        beyond_vdb = {band: level for band, level in level_vdb.items() if band not in held_hz}
        return np.roll(raw, random.integers(length)), beyond_vdb if self.each_band else {}
