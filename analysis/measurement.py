"""Measures and judges one event from the frames around it."""

import numpy as np

from analysis.ambient import Ambient
from analysis.classification import classify
from analysis.detection import Span
from analysis.events import Event, Kind, derived_id
from analysis.frames import (
    FRAME_NS,
    FRAMES_PER_S,
    Frames,
    column_maxima,
    column_means,
    running_means,
    shares_within,
)
from analysis.levels import FLAT_VDB, Array, Levels, as_levels, in_bands, to_energy, to_vdb
from analysis.passage import own_level, own_maximum
from analysis.setup import ChannelSetup
from analysis.verdict import judge

_LEAST_COVERAGE = 0.8
"""A band is measured when settled data covers this share of the window."""


def unless_flat(energy: Array) -> Array:
    return np.where(energy > to_energy(FLAT_VDB), energy, np.nan)


def window_around(centre_ns: int, window_s: float) -> tuple[int, int]:
    half_ns = round(window_s * 1e9 / 2)
    return centre_ns - half_ns, centre_ns + half_ns


def _levels(energy: Array) -> Levels:
    return as_levels(to_vdb(unless_flat(energy)))


def _sustained(window: Array, measured: Array) -> Array:
    """The window's mean, or twice what its quieter seconds hold where that is less."""
    seconds = np.sort(running_means(window, FRAMES_PER_S), axis=0)
    lower_third = (~np.isnan(seconds)).sum(axis=0) // 3
    return np.asarray(np.minimum(measured, 2 * seconds[lower_third, np.arange(len(measured))]))


def measure_event(
    setup: ChannelSetup,
    bands_hz: tuple[float, ...],
    frames: Frames,
    settled: int,
    ambient: Ambient,
    found: Span | int,
) -> Event:
    """`found` is a detected span, or a time of closest approach that the user gave, in ns."""
    span = found if isinstance(found, Span) else None
    centre_ns = round(found.centre * FRAME_NS) if isinstance(found, Span) else found
    window = window_around(centre_ns, setup.usual_window_s)
    start_ns, end_ns = (span.start * FRAME_NS, span.end * FRAME_NS) if span else window

    first, last = min(start_ns, window[0]) // FRAME_NS, -(-max(end_ns, window[1]) // FRAME_NS)
    energy = frames.energy(first, last)
    energy[: max(settled - first, 0)] = np.nan
    in_window = shares_within(first, len(energy), *window)
    covered = in_window @ ~np.isnan(energy) >= _LEAST_COVERAGE * in_window.sum()
    energy[:, ~covered] = np.nan
    measured = unless_flat(column_means(energy, in_window))
    in_event = shares_within(first, len(energy), start_ns, end_ns)
    max_1s = unless_flat(column_maxima(running_means(energy, FRAMES_PER_S)))
    own = own_level(
        bands_hz, measured, _sustained(energy[in_window > 0], measured), setup.usual_window_s, ambient
    )

    kind: Kind = "train"
    reason = "Its time was given."
    if span and not covered.any():
        kind, reason = "other", "Too close to a start, a gap or the end to be measured."
    elif span:
        kind, reason = classify(span, bands_hz, own, ambient.energy, setup.predicted_vdb)
    metrics = {"passage_mean": own, "max_1s": own_maximum(max_1s, ambient)}
    return Event(
        id=derived_id(setup.channel, start_ns),
        channel=setup.channel,
        building=setup.building,
        kind=kind,
        reason=reason,
        origin="detected" if span else "given",
        anchor_ns=start_ns,
        start_ns=start_ns,
        end_ns=end_ns,
        centre_ns=centre_ns,
        window_start_ns=window[0],
        window_end_ns=window[1],
        bands_hz=bands_hz,
        measured_vdb=_levels(measured),
        ambient_vdb=_levels(ambient.energy),
        ambient_before_vdb=_levels(ambient.before),
        ambient_after_vdb=_levels(ambient.after),
        ambient_max_1s_vdb=_levels(ambient.loudest_second),
        train_vdb=_levels(own.energy),
        lower_vdb=_levels(own.lower),
        upper_vdb=_levels(own.upper),
        exposure_vdb=_levels(column_means(energy, in_event) * (end_ns - start_ns) / 1e9),
        max_1s_vdb=_levels(max_1s),
        predicted_vdb=as_levels(in_bands((kind == "train" and setup.predicted_vdb) or {}, bands_hz)),
        ppv_m_s=frames.peak_m_s(max(first, settled), last),
        calibration_id=setup.sensor.calibration_id,
        judgements=tuple(
            judge(criterion, bands_hz, metrics[criterion.metric])
            for criterion in setup.criteria
            if criterion.holds_at(centre_ns, setup.zone)
            and (kind == "train" or not criterion.trains_only)
            and (setup.vertical or not criterion.vertical_only)
        ),
    )
