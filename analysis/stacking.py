"""Many passages together, which give a train's level where it is below the ambient."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.bands import bandwidth_hz
from analysis.events import Event
from analysis.frames import column_means
from analysis.levels import Levels, as_levels, to_energy, to_vdb

_CHANCE_OUTSIDE = 0.05


@dataclass(frozen=True)
class Stack:
    """The bounds hold the energy mean of the trains' own level with 95 % confidence."""

    bands_hz: tuple[float, ...]
    passages: int
    train_vdb: Levels
    """None where the band is unresolved: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    upper_vdb: Levels
    measured_vdb: Levels
    ambient_vdb: Levels


def levels_in(event: Event, levels: Levels, bands_hz: tuple[float, ...]) -> Levels:
    """One of an event's spectra in other bands, since a channel's bands can change over the years."""
    if event.bands_hz == bands_hz:
        return levels
    return tuple(map(dict(zip(event.bands_hz, levels, strict=False)).get, bands_hz))


def is_clean_passage(event: Event) -> bool:
    return event.kind == "train" and not (event.disturbed or event.clipped) and event.trains == 1


def _representative(events: Iterable[Event]) -> list[Event]:
    passages = list(filter(is_clean_passage, events))
    # A few passages with bands far too loud for a train met a truck. Many of them show what trains are like.
    plain = [each for each in passages if not (each.detection and each.detection.foreign_hz)]
    return plain if len(plain) > 0.75 * len(passages) else passages


def stack(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Stack:
    """Leaves out other events, and passages that are disturbed, clipped or of two trains."""
    rows = [
        (
            to_energy(levels_in(event, event.measured_vdb, bands_hz)),
            to_energy(levels_in(event, event.ambient_vdb, bands_hz)),
            np.full(len(bands_hz), (event.window_end_ns - event.window_start_ns) / 1e9),
        )
        for event in _representative(events)
    ]
    table = np.array(rows).reshape(-1, 3, len(bands_hz)).swapaxes(0, 1)
    usable = ~np.isnan(table[0] - table[1])
    measured, ambient, window_s = np.where(usable, table, np.nan)
    count = usable.sum(axis=0)
    mean_measured, mean_ambient = column_means(measured), column_means(ambient)
    mean = mean_measured - mean_ambient

    # Steady noise sets the least scatter there can be. Real ground and real trains add to it.
    shape = np.array([bandwidth_hz(band) for band in bands_hz]) * np.nansum(window_s, axis=0) + 0.5
    least = special.ndtri(1 - _CHANCE_OUTSIDE / 2) * mean_measured / np.sqrt(shape)
    with np.errstate(invalid="ignore", divide="ignore"):
        standard_error = np.sqrt(column_means((measured - ambient - mean) ** 2) / (count - 1))
        observed = special.stdtrit(count - 1, 1 - _CHANCE_OUTSIDE / 2) * standard_error
    margin = np.fmax(least, observed)
    # A band that each of a few unequal trains plainly raises is resolved, however uncertain their mean.
    resolved = (mean > margin) | ((mean > least) & (np.nanmin(measured / ambient, axis=0, initial=9e9) > 2))
    return Stack(
        bands_hz,
        passages=len(rows),
        train_vdb=as_levels(to_vdb(np.where(resolved, mean, np.nan))),
        lower_vdb=as_levels(to_vdb(mean - margin)),
        upper_vdb=as_levels(to_vdb(np.maximum(mean, 0.0) + margin)),
        measured_vdb=as_levels(to_vdb(mean_measured)),
        ambient_vdb=as_levels(to_vdb(mean_ambient)),
    )
