"""Many passages together, which give a train's level where it is below the ambient."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_maxima, column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, as_levels, noise_shapes, to_energy, to_vdb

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
_CONTESTED_SHARE = 0.01
"""A band is contested when this share of the windows between trains holds half as much as a train."""
_TRAINS_VARY = 2.0
"""In a contested band, a passage counts unless it tops the expected train by so many times that train."""
_USUAL_CARS = 4
_RARE_BURSTS = 0.05
_KNOCK_DEVIATIONS = 6.0
"""Median absolute deviations: four standard deviations."""
_FEWEST_CONTROLS = 8
_MOST_WIDENING = 3.0
_FEWEST_AMONG_BURSTS = 3
"""Passages too few for `_mean_among_bursts` can resolve a contested band: so many, if each does."""
_TAILS_SHARE = 0.12
"""The windows between trains hold some of their tails, and the cap cuts loud trains: by up to so much."""
_LOUD_AMBIENT = 2.0
"""An ambient of more than this many times the usual window's level lowers a passage's weight."""


@dataclass(frozen=True)
class Stack:
    """The mean train: the energy mean of many passages' own levels, with 95 % confidence bounds."""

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


def modelled_vdb(event: Event, bands_hz: tuple[float, ...]) -> Array:
    """The prediction where there is one, for a train of this length and loudness."""
    shorter_db = 6 * np.log10(min((event.cars or _USUAL_CARS) / _USUAL_CARS, 1.0))
    louder_db = np.where(np.array(bands_hz) > ROUGHNESS_FROM_HZ, event.louder_db[1], event.louder_db[0])
    predicted_vdb = np.array(levels_in(event, event.predicted_vdb, bands_hz), dtype=np.float64)
    return np.asarray(np.nan_to_num(predicted_vdb) + shorter_db + louder_db)


def leakage(energy: Array) -> Array:
    """About how much of each band's energy is that of the bands beside it."""
    padded = np.pad(np.nan_to_num(energy), 1)
    return np.asarray(_SKIRT_SHARE * (padded[:-2] + padded[2:]))


def _is_single(event: Event) -> bool:
    return event.kind == "train" and not (event.clipped or event.glitch) and event.trains == 1


def is_clean_passage(event: Event) -> bool:
    return _is_single(event) and not event.disturbed


def representative(events: Iterable[Event]) -> list[Event]:
    """The passages that go into a stack.

    Those with bands far too loud for a train are left out if they are few, since they met a truck. If they
    are many, that is what trains are like here.
    """
    passages = [each for each in events if is_clean_passage(each) or (each.control and _is_single(each))]
    plain = [each for each in passages if each.control or not (each.detection and each.detection.foreign_hz)]
    return plain if len(plain) > 0.75 * len(passages) else passages


def _weights(measured: Array, loudest_ambient: Array) -> Array:
    """Weights by passage and band.

    A passage counts less in a band while a machine is running in it. That says nothing about the train.
    """
    weights = np.minimum(_LOUD_AMBIENT * column_medians(measured) / loudest_ambient, 1.0) ** 4
    weights = np.where(np.isnan(measured), np.nan, weights)
    return np.nan_to_num(weights / column_maxima(weights))


def _usual_share(passages: Sequence[Event], bands_hz: tuple[float, ...]) -> Array:
    """By band, how often windows between trains hold half as much as a train. Zero where unknown."""
    rows = [levels_in(each, each.ambient_share, bands_hz) for each in passages if each.ambient_share]
    return np.nan_to_num(column_medians(np.array(rows, dtype=np.float64).reshape(-1, len(bands_hz))))


def _mean_among_bursts(
    passages: Sequence[Event], bands_hz: tuple[float, ...], share: Array
) -> tuple[Array, Array, Array]:
    """By band: the trains' mean square, the margin of its interval, and how much of it bursts may add.

    NaN where the band has too few controls, or needs none: it is not faint, most passages have a lower bound
    of their own, and it is not contested.

    Real ambient's mean is that of its few largest bursts, so passages' windows and those between them
    lose their loudest alike. The train is the difference between the means of what is left. A train that
    was fast, long or loud at the other sensors is expected to be loud here too, and is kept.
    """
    controlled = [(each, each.control) for each in passages if each.control]
    rows = [
        [
            levels_in(each, levels, bands_hz)
            for levels in (
                *(each.measured_vdb, each.ambient_vdb, each.ambient_before_vdb, each.ambient_after_vdb),
                *(each.lower_vdb, control.cap_vdb, control.mean_vdb),
            )
        ]
        + [modelled_vdb(each, bands_hz)]
        for each, control in controlled
    ]
    *levels, modelled = np.array(rows, dtype=np.float64).reshape(-1, 8, len(bands_hz)).swapaxes(0, 1)
    measured, ambient, before, after, lowers, cap, control = map(to_energy, levels)
    relative = to_energy(modelled) / column_means(to_energy(modelled))
    # A control says nothing of a passage if a machine has started or stopped since.
    # Beside a busy road, though, every control is well over the ambient of the quiet moments.
    usual_control = ambient * np.fmax(column_medians(control / ambient), 1.0)
    known = ~np.isnan(measured) & (ambient < cap) & (control < CAP_OVER_MEDIAN * usual_control)
    # A passage counts less in a band while a machine is running in it.
    weights = np.where(known, np.minimum(_LOUD_AMBIENT * column_medians(cap) / cap, 1.0) ** 2, 0.0)
    mean = np.nan_to_num(column_medians((measured - control) / relative))
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(10):
            cut = np.fmax(cap, _TRAINS_VARY * mean * relative)
            kept = weights * (measured - mean * relative < cut)
            mean = np.nansum(kept * (measured - control), axis=0) / (kept * relative).sum(axis=0)
        # On steady ground the ambient beside each passage is the better control.
        calm = _weights(measured, np.fmax(ambient, np.fmax(before, after)))
        steady = (calm * kept).sum(axis=0) > (1 - _RARE_BURSTS) * (calm * weights).sum(axis=0)
        faint = column_medians(measured / cap) * CAP_OVER_MEDIAN < _FAINT
        steady &= faint
        # That ambient is without knocks, so a window that held one must go too.
        surplus = measured - ambient - mean * relative
        own = np.where(calm * kept > 0.5, surplus, np.nan)
        usual = column_medians(own)
        knock = surplus > usual + _KNOCK_DEVIATIONS * column_medians(np.abs(own - usual))
        kept = np.where(steady, calm * kept * ~knock, kept)
        differences, total = measured - np.where(steady, ambient, control), (kept * relative).sum(axis=0)
        mean, count = (
            np.nansum(kept * differences, axis=0) / total,
            kept.sum(axis=0) ** 2 / (kept**2).sum(axis=0),
        )
        squares = np.nansum((kept * (differences - mean)) ** 2, axis=0)
        scatter = np.sqrt(squares * count / (count - 1)) / total
        # The cut moves with the estimate. The more windows lie close to it, the further an error is carried.
        close = (weights * (np.abs(surplus + ambient - cut) < cut / 3)).sum(axis=0) / kept.sum(axis=0)
        widening = 1 / np.fmax(1 - 1.5 * close * column_medians(1 - control / cut), 1 / _MOST_WIDENING)
        margin = (
            np.where(steady, 1.0, widening) * special.stdtrit(count - 1, 1 - _CHANCE_OUTSIDE / 2) * scatter
        )
    needed = faint | (2 * np.isnan(lowers).sum(axis=0) > len(lowers)) | (share >= _CONTESTED_SHARE)
    usable = needed & (count >= max(_FEWEST_CONTROLS, len(passages) / 4))
    # Bursts between the cap and the cut are in the passages' windows, and not in the controls.
    return np.where(usable, mean, np.nan), margin, np.nan_to_num(share * column_medians(cut - cap))


def stack(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Stack:
    """The mean train. It leaves out other events, clipped or two-train passages, and foreign bands."""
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
    shape = noise_shapes(bands_hz, window_s @ weights)
    least = special.ndtri(1 - _CHANCE_OUTSIDE / 2) * mean_measured / np.sqrt(shape)
    margin = np.fmax(least, observed)
    # A band that each of a few unequal trains plainly raises is resolved, however uncertain their mean.
    plain = np.fmin.reduce(measured / ambient, axis=0, initial=np.inf) > 2
    resolved = (mean > margin) | ((mean > least) & plain)
    # Two or three passages' scatter says little, but their mean can't lie outside all their own bounds.
    lower = np.fmax(mean - margin, np.minimum(lowers.min(axis=0, initial=np.inf), mean))
    upper = np.fmin(np.maximum(mean, 0.0) + margin, np.fmax(column_maxima(uppers), mean + least))
    share = _usual_share(single, bands_hz)
    each_resolves = (len(passages) >= _FEWEST_AMONG_BURSTS) & ~np.isnan(lowers).any(axis=0)
    resolved &= (share < _CONTESTED_SHARE) | each_resolves
    sifted, sifted_margin, bursts = _mean_among_bursts(single, bands_hz, share)
    is_sifted = ~np.isnan(sifted)
    mean = np.where(is_sifted, sifted, mean)
    resolved = np.where(is_sifted, sifted > sifted_margin + bursts, resolved)
    leaked, sifted_margin = leakage(np.maximum(mean, 0.0)), sifted_margin + _TAILS_SHARE * np.abs(sifted)
    lower = np.where(is_sifted, sifted - sifted_margin - bursts - 1.5 * leaked, lower)
    upper = np.where(is_sifted, np.maximum(sifted, 0.0) + sifted_margin, upper)
    mean = np.where(is_sifted, np.maximum(mean - leaked, mean / 2), mean)
    return Stack(
        bands_hz,
        passages=len(rows),
        train_vdb=as_levels(to_vdb(np.where(resolved, mean, np.nan))),
        lower_vdb=as_levels(to_vdb(np.where(resolved, lower, np.nan))),
        upper_vdb=as_levels(to_vdb(upper)),
        measured_vdb=as_levels(to_vdb(mean_measured)),
        ambient_vdb=as_levels(to_vdb(mean_ambient)),
    )
