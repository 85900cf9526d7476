"""Everything but trains that shakes a building. Each motion is in m/s, and starts and ends at rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.levels import REFERENCE_M_S, Array, Spectrum
from groundwatch.simulators.noise import band_noise, fade


@dataclass(frozen=True)
class Nuisance:
    """A kind of disturbance that isn't a train, such as a lorry or a pump."""

    slot_s: float
    """It happens once in each slot of this length, at a random time."""
    length_s: float
    motion: Callable[[Array, float, np.random.Generator], Array]
    """From times since its start, the sample rate and a generator."""
    speeds_mph: tuple[float, float] | None = None
    """Where given, it comes to every building in turn, along the line. Otherwise each has its own."""


def _ringing(times_s: Array, frequency_hz: float, damping: float) -> Array:
    """A floor's response to a knock at time zero."""
    phase = 2 * np.pi * frequency_hz * np.maximum(times_s, 0.0)
    return np.asarray(np.exp(-damping * phase) * np.sin(phase))


def _door(times_s: Array, _: float, random: np.random.Generator) -> Array:
    return random.uniform(1e-5, 4e-5) * _ringing(times_s - 0.5, random.uniform(15, 35), 0.05)


def _footsteps(times_s: Array, _: float, random: np.random.Generator) -> Array:
    steps, pace_hz, floor_hz = int(random.integers(8, 16)), random.uniform(1.6, 2.1), random.uniform(11, 18)
    peaks_m_s = random.uniform(4e-6, 1e-5) * np.hanning(steps + 2)[1:-1]
    knocks = [
        peak * _ringing(times_s - 0.5 - step / pace_hz, floor_hz, 0.08) for step, peak in enumerate(peaks_m_s)
    ]
    return np.asarray(np.sum(knocks, axis=0))


def _fan(times_s: Array, sample_rate_hz: float, random: np.random.Generator) -> Array:
    amplitude_m_s = np.sqrt(2) * REFERENCE_M_S * 10 ** (random.uniform(36, 42) / 20)
    tone = np.sin(2 * np.pi * random.uniform(29.2, 29.8) * times_s)  # a four-pole motor on 60 Hz
    return np.asarray(amplitude_m_s * tone * fade(len(times_s), round(3 * sample_rate_hz)))


def _truck(times_s: Array, sample_rate_hz: float, random: np.random.Generator) -> Array:
    peak_vdb = random.uniform(42, 50)
    below_peak_db = {5.0: 18, 6.3: 12, 8.0: 5, 10.0: 0, 12.5: 0, 16.0: 5, 20.0: 12, 25.0: 20}  # axle hop
    spectrum_vdb = {band_hz: peak_vdb - drop_db for band_hz, drop_db in below_peak_db.items()}
    swell = np.exp(-(((times_s - times_s.mean()) / random.uniform(3, 5)) ** 2))
    return np.asarray(swell * band_noise(spectrum_vdb, len(times_s), sample_rate_hz, random))


def _machine(times_s: Array, sample_rate_hz: float, random: np.random.Generator) -> Array:
    """A pump or a compressor that runs for a while, in the bands where trains stand out most."""
    amplitude_m_s = np.sqrt(2) * REFERENCE_M_S * 10 ** (random.uniform(28, 42) / 20)
    count = round(len(times_s) * random.uniform(0.05, 1))
    running = np.pad(fade(count, round(2 * sample_rate_hz)), (0, len(times_s) - count))
    frequency_hz = min(random.uniform(50, 100), 0.4 * sample_rate_hz)
    return np.asarray(amplitude_m_s * running * np.sin(2 * np.pi * frequency_hz * times_s))


def _hump(centre_hz: float, peak_vdb: float, db_per_octave: float) -> Spectrum:
    return {band: peak_vdb - db_per_octave * abs(np.log2(band / centre_hz)) for band in bands_between(2, 160)}


def _lorry(times_s: Array, sample_rate_hz: float, random: np.random.Generator) -> Array:
    """A point source on a road, with more high-band energy than a truck far off."""
    spectrum_vdb = _hump(random.uniform(10, 30), random.uniform(42, 52), random.uniform(6, 12))
    swell = 1 / np.hypot(1, (times_s - times_s.mean()) / random.uniform(2, 4))
    ends = fade(len(times_s), len(times_s) // 4)
    return np.asarray(swell * ends * band_noise(spectrum_vdb, len(times_s), sample_rate_hz, random))


def _earthquake(times_s: Array, sample_rate_hz: float, random: np.random.Generator) -> Array:
    spectrum_vdb = _hump(random.uniform(3, 8), random.uniform(55, 70), 9)
    shaking = sum(
        size * np.exp(-(times_s - at_s) / lasting_s) * np.clip(times_s - at_s, 0, 1)
        for at_s, size, lasting_s in ((2, 0.3, 4), (12, 1.0, 9))
    )
    ends = fade(len(times_s), round(sample_rate_hz))
    return np.asarray(shaking * ends * band_noise(spectrum_vdb, len(times_s), sample_rate_hz, random))


NUISANCES = {
    "doors": Nuisance(slot_s=120, length_s=4, motion=_door),
    "footsteps": Nuisance(slot_s=300, length_s=12, motion=_footsteps),
    "fan": Nuisance(slot_s=900, length_s=300, motion=_fan),
    "truck": Nuisance(slot_s=600, length_s=32, motion=_truck),
    "machine": Nuisance(slot_s=1200, length_s=240, motion=_machine),
    "lorry": Nuisance(slot_s=900, length_s=40, motion=_lorry, speeds_mph=(18, 35)),
    "earthquake": Nuisance(slot_s=7200, length_s=90, motion=_earthquake, speeds_mph=(7000, 8000)),
}
EVERYDAY = ("doors", "footsteps", "fan", "truck")
