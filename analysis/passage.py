"""A passage's own level: what is left when the ambient is taken off, with its confidence bounds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.ambient import Ambient
from analysis.bands import bandwidth_hz
from analysis.events import Event
from analysis.frames import column_means
from analysis.levels import Array, Levels, as_levels, to_energy, to_vdb

FALSE_EXCEEDANCE_CHANCE = 0.001
"""For one window, shared among its bands: any one of them can make it exceed."""
FALSE_PASS_CHANCE = 0.05
"""Not shared: a pass needs every band to pass."""
_FALSE_RESOLUTION_CHANCE = 0.01
_SUBTRACT_WITHIN = 10.0
"""Ambient is taken off a level that is within 10 dB of it (UW report, chapter 9)."""


@dataclass(frozen=True, eq=False)
class OwnLevel:
    """Mean squares by band. `energy` and `lower` are NaN where the event can't be told from ambient."""

    energy: Array
    lower: Array
    upper: Array


def _without_ambient(measured: Array, ambient: Array) -> Array:
    return np.where(measured > _SUBTRACT_WITHIN * ambient, measured, measured - ambient)


def own_level(
    bands_hz: tuple[float, ...], measured: Array, sustained: Array, window_s: float, ambient: Ambient
) -> OwnLevel:
    """`sustained` is `measured` without knocks. The lower bound rests on it: a door is not the train."""
    bandwidths_hz = np.array([bandwidth_hz(band) for band in bands_hz])
    # The mean square of band noise is gamma-distributed, with bandwidth × time as its shape.
    shape = bandwidths_hz * window_s + 0.5
    unsteadiness = np.maximum(ambient.log_spread**2 - special.polygamma(1, shape), 0.0)
    ambient_sigma = np.sqrt(unsteadiness + 1 / (bandwidths_hz * ambient.duration_s + 0.5))

    def bound(energy: Array, chance_above: float) -> Array:
        """The own level that the true one lies above with this chance."""
        total = energy * shape / special.gammaincinv(shape, chance_above)
        return np.asarray(total - ambient.energy * np.exp(special.ndtri(chance_above) * ambient_sigma))

    # No window counts as louder than ambient when ambient itself has just been as loud.
    lower = np.fmin(
        bound(sustained, 1 - FALSE_EXCEEDANCE_CHANCE / len(bands_hz)), sustained - ambient.loudest_window
    )
    resolved = bound(measured, 1 - _FALSE_RESOLUTION_CHANCE) > 0
    energy = np.where(resolved, _without_ambient(measured, ambient.energy), np.nan)
    # A window that happens to be quieter than ambient proves no more than its own scatter allows.
    scatter = shape / special.gammaincinv(shape, FALSE_PASS_CHANCE)
    upper = np.maximum(bound(measured, FALSE_PASS_CHANCE), measured * (scatter - 1))
    upper = np.where(np.isnan(ambient.energy), measured * scatter, np.fmax(upper, energy))
    return OwnLevel(energy, np.where(resolved & (lower > 0), lower, np.nan), upper)


def own_maximum(max_1s: Array, ambient: Ambient) -> OwnLevel:
    """The highest second. Ambient may have been in phase with it, so the lower bound subtracts amplitudes."""
    amplitude = np.sqrt(max_1s) - np.sqrt(ambient.loudest_second)
    return OwnLevel(max_1s, np.where(amplitude > 0, amplitude**2, np.nan), max_1s)


def stacked_vdb(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Levels:
    """The energy mean of all passages less that of their ambient; None where it is within the scatter."""
    trains = [event for event in events if event.kind == "train"]
    measured = np.array([to_energy(event.measured_vdb) for event in trains]).reshape(-1, len(bands_hz))
    ambient = np.array([to_energy(event.ambient_vdb) for event in trains]).reshape(-1, len(bands_hz))
    usable = ~np.isnan(measured - ambient)
    mean_measured = column_means(np.where(usable, measured, np.nan))
    mean_ambient = column_means(np.where(usable, ambient, np.nan))
    seconds = np.array([(event.window_end_ns - event.window_start_ns) / 1e9 for event in trains]) @ usable
    shape = np.array([bandwidth_hz(band) for band in bands_hz]) * seconds + 0.5
    resolved = mean_measured - mean_ambient > 2 * mean_measured / np.sqrt(shape)
    return as_levels(to_vdb(np.where(resolved, mean_measured - mean_ambient, np.nan)))
