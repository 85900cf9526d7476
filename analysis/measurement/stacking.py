"""Many passages together, which give a train's level where it is below the ambient."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from groundwatch.analysis.bands import bandwidth_hz
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_maxima, column_medians
from groundwatch.analysis.levels import Array, Levels, as_levels, to_energy, to_vdb

STACKED_LEVELS = (
    "measured_vdb",
    "ambient_vdb",
    "ambient_before_vdb",
    "ambient_after_vdb",
    "lower_vdb",
    "upper_vdb",
)
"""The fields of an event that a stack is made from."""

_CHANCE_OUTSIDE = 0.05
_SKIRT_SHARE = 0.035
"""A twelve-pole third-octave filter passes this share of even noise in the next band."""
CAP_OVER_MEDIAN = 3.0
_FAINT = 2.5
"""A band is faint when passages' windows mostly hold less than this many times the usual window."""
_RARE_BURSTS = 0.05
_KNOCK_DEVIATIONS = 6.0
"""Median absolute deviations: four standard deviations."""
_FEWEST_CONTROLS = 8
_CUT_WIDENS = 1.15
"""Which windows the cap leaves out depends on the estimate itself, and that adds to its scatter."""
_TAILS_SHARE = 0.12
"""The windows between trains hold some of their tails, and the cap cuts loud trains: by up to so much."""
_LOUD_AMBIENT = 2.0
"""Times the usual level in the window."""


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


def leakage(energy: Array) -> Array:
    """About how much of each band's energy is that of the bands beside it."""
    padded = np.pad(np.nan_to_num(energy), 1)
    return np.asarray(_SKIRT_SHARE * (padded[:-2] + padded[2:]))


def _is_single(event: Event) -> bool:
    return event.kind == "train" and not (event.clipped or event.glitch) and event.trains == 1


def is_clean_passage(event: Event) -> bool:
    return _is_single(event) and not event.disturbed


def representative(events: Iterable[Event]) -> list[Event]:
    """A few passages with bands far too loud for a train met a truck. Many show what trains are like."""
    passages = [each for each in events if is_clean_passage(each) or (each.control and _is_single(each))]
    plain = [each for each in passages if each.control or not (each.detection and each.detection.foreign_hz)]
    return plain if len(plain) > 0.75 * len(passages) else passages


def _weights(measured: Array, loudest_ambient: Array) -> Array:
    """A passage counts less in a band while a machine is running in it. That says nothing about the train."""
    weights = np.minimum(_LOUD_AMBIENT * column_medians(measured) / loudest_ambient, 1.0) ** 4
    weights = np.where(np.isnan(measured), np.nan, weights)
    return np.nan_to_num(weights / column_maxima(weights))


def _faint_mean(passages: Sequence[Event], bands_hz: tuple[float, ...]) -> tuple[Array, Array]:
    """By band, a faint train's mean square and the margin of its interval. NaN where it isn't faint.

    Real ambient's mean is that of its few largest bursts, so passages' windows and those between them
    lose their loudest alike. The train is the difference between the means of what is left.
    """
    rows = [
        [
            levels_in(each, levels, bands_hz)
            for levels in (
                *(each.measured_vdb, each.ambient_vdb, each.ambient_before_vdb, each.ambient_after_vdb),
                *(each.control.cap_vdb, each.control.mean_vdb),
            )
        ]
        for each in passages
        if each.control
    ]
    measured, ambient, before, after, cap, control = (
        to_energy(np.array(rows, dtype=np.float64)).reshape(-1, 6, len(bands_hz)).swapaxes(0, 1)
    )
    # A control says nothing of a passage if a machine has started or stopped since.
    known = ~np.isnan(measured) & (ambient < cap) & (control < CAP_OVER_MEDIAN * ambient)
    # A passage counts less in a band while a machine is running in it.
    weights = np.where(known, np.minimum(_LOUD_AMBIENT * column_medians(cap) / cap, 1.0) ** 2, 0.0)
    mean = np.nan_to_num(column_medians(measured - control))
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(10):
            kept = weights * (measured - mean < cap)
            mean = np.nansum(kept * (measured - control), axis=0) / kept.sum(axis=0)
        # On steady ground the ambient beside each passage is the better control.
        calm = _weights(measured, np.fmax(ambient, np.fmax(before, after)))
        steady = (calm * kept).sum(axis=0) > (1 - _RARE_BURSTS) * (calm * weights).sum(axis=0)
        # That ambient is without knocks, so a window that held one must go too.
        own = np.where(calm * kept > 0.5, measured - ambient, np.nan)
        usual = column_medians(own)
        knock = measured - ambient > usual + _KNOCK_DEVIATIONS * column_medians(np.abs(own - usual))
        kept = np.where(steady, calm * kept * ~knock, kept)
        differences, total = measured - np.where(steady, ambient, control), kept.sum(axis=0)
        mean, count = np.nansum(kept * differences, axis=0) / total, total**2 / (kept**2).sum(axis=0)
        scatter = np.sqrt(np.nansum((kept * (differences - mean)) ** 2, axis=0) * count / (count - 1)) / total
        margin = (
            np.where(steady, 1.0, _CUT_WIDENS) * special.stdtrit(count - 1, 1 - _CHANCE_OUTSIDE / 2) * scatter
        )
        faint = column_medians(measured / cap) * CAP_OVER_MEDIAN < _FAINT
    return np.where(faint & (count >= max(_FEWEST_CONTROLS, len(passages) / 4)), mean, np.nan), margin


def stack(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Stack:
    """Leaves out other events, passages that are clipped or of two trains, and foreign bands."""
    events = list(events)
    passages, single = representative(events), [each for each in events if _is_single(each)]
    rows = [[levels_in(each, getattr(each, name), bands_hz) for name in STACKED_LEVELS] for each in passages]
    table = to_energy(np.array(rows, dtype=np.float64)).reshape(-1, len(STACKED_LEVELS), len(bands_hz))
    measured, ambient, before, after, lowers, uppers = table.swapaxes(0, 1)
    foreign = np.array([[band in each.foreign_hz for band in bands_hz] for each in passages], dtype=np.bool_)
    measured = np.where(np.isnan(ambient) | foreign.reshape(measured.shape), np.nan, measured)
    weights = _weights(measured, np.fmax(ambient, np.fmax(before, after)))
    window_s = np.array([(event.window_end_ns - event.window_start_ns) / 1e9 for event in passages])

    def mean_of(values: Array) -> Array:
        return np.asarray(np.nansum(values * weights, axis=0) / weights.sum(axis=0))

    with np.errstate(invalid="ignore", divide="ignore"):
        mean_measured, mean_ambient = mean_of(measured), mean_of(ambient)
        mean, count = mean_measured - mean_ambient, weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
        squares = np.nansum((weights * (measured - ambient - mean)) ** 2, axis=0)
        standard_error = np.sqrt(squares * count / (count - 1)) / weights.sum(axis=0)
        observed = special.stdtrit(count - 1, 1 - _CHANCE_OUTSIDE / 2) * standard_error
    # Steady noise sets the least scatter there can be. Real ground and real trains add to it.
    shape = np.array([bandwidth_hz(band) for band in bands_hz]) * (window_s @ weights) + 0.5
    least = special.ndtri(1 - _CHANCE_OUTSIDE / 2) * mean_measured / np.sqrt(shape)
    margin = np.fmax(least, observed)
    # A band that each of a few unequal trains plainly raises is resolved, however uncertain their mean.
    plain = np.fmin.reduce(measured / ambient, axis=0, initial=np.inf) > 2
    resolved = (mean > margin) | ((mean > least) & plain)
    # Two or three passages' scatter says little, but their mean can't lie outside all their own bounds.
    lower = np.fmax(mean - margin, np.minimum(lowers.min(axis=0, initial=np.inf), mean))
    upper = np.fmin(np.maximum(mean, 0.0) + margin, np.fmax(column_maxima(uppers), mean + least))
    faint, faint_margin = _faint_mean(single, bands_hz)
    is_faint = ~np.isnan(faint)
    mean, resolved = np.where(is_faint, faint, mean), np.where(is_faint, faint > faint_margin, resolved)
    leaked, faint_margin = leakage(np.maximum(mean, 0.0)), faint_margin + _TAILS_SHARE * np.abs(faint)
    lower = np.where(is_faint, faint - faint_margin - 1.5 * leaked, lower)
    upper = np.where(is_faint, np.maximum(faint, 0.0) + faint_margin, upper)
    mean = np.where(is_faint, np.maximum(mean - leaked, mean / 2), mean)
    return Stack(
        bands_hz,
        passages=len(rows),
        train_vdb=as_levels(to_vdb(np.where(resolved, mean, np.nan))),
        lower_vdb=as_levels(to_vdb(np.where(resolved, lower, np.nan))),
        upper_vdb=as_levels(to_vdb(upper)),
        measured_vdb=as_levels(to_vdb(mean_measured)),
        ambient_vdb=as_levels(to_vdb(mean_ambient)),
    )
