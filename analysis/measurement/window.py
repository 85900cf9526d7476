"""Measures one window from the frames around it."""

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Detection, Event, derived_id
from groundwatch.analysis.frames import (
    FRAME_NS,
    FRAMES_PER_S,
    Frames,
    Period,
    column_maxima,
    running_means,
    shares_within,
)
from groundwatch.analysis.levels import FLAT_ENERGY, Array, as_levels, in_bands, to_vdb
from groundwatch.analysis.measurement.ambient import Ambient
from groundwatch.analysis.measurement.own_level import own_level

_LEAST_COVERAGE = 0.8
"""A band is measured when settled data covers this share of the window."""


def unless_flat(energy: Array) -> Array:
    return np.where(energy > FLAT_ENERGY, energy, np.nan)


def window_around(centre_ns: int, window_s: float) -> tuple[int, int]:
    half_ns = round(window_s * 1e9 / 2)
    return centre_ns - half_ns, centre_ns + half_ns


def period_of(start_ns: int, end_ns: int) -> Period:
    return start_ns // FRAME_NS, -(-end_ns // FRAME_NS)


def period_around(centre_ns: int, window_s: float) -> Period:
    return period_of(*window_around(centre_ns, window_s))


def _sustained(seconds: Array, measured: Array) -> Array:
    """The window's mean, or twice what its quieter seconds hold where that is less."""
    ordered = np.sort(seconds, axis=0)
    lower_third = np.count_nonzero(~np.isnan(ordered), axis=0) // 3
    return np.asarray(np.minimum(measured, 2 * ordered[lower_third, np.arange(len(measured))]))


def measure_window(
    setup: ChannelSetup,
    bands_hz: tuple[float, ...],
    frames: Frames,
    ambient: Ambient,
    centre_ns: int,
    settled: int = 0,
    *,
    window_s: float | None = None,
    detection: Detection | None = None,
) -> Event:
    """Measures a train at a given time, or a `detection`. The event is not yet classified or judged."""
    window_s = window_s or setup.usual_window_s
    window = window_around(centre_ns, window_s)
    start_ns, end_ns = (detection.start_ns, detection.end_ns) if detection else window

    first, last = period_of(min(start_ns, window[0]), max(end_ns, window[1]))
    energy = frames.energy(first, last)
    energy[: max(settled - first, 0)] = np.nan
    shares = np.array([shares_within(first, len(energy), *each) for each in (window, (start_ns, end_ns))])
    known = ~np.isnan(energy)
    counts = shares @ known
    covered = counts[0] >= _LEAST_COVERAGE * shares[0].sum()
    with np.errstate(invalid="ignore", divide="ignore"):
        measured, mean = unless_flat(shares @ np.where(known & covered, energy, 0.0) / counts)
    seconds = running_means(energy, FRAMES_PER_S)
    max_1s = np.where(covered, column_maxima(seconds), np.nan)
    low, high = (frame - first for frame in period_of(*window))
    own = own_level(bands_hz, measured, _sustained(seconds[low : high - 3], measured), window_s, ambient)

    spectra = {
        "measured_vdb": measured,
        "ambient_vdb": ambient.energy,
        "ambient_before_vdb": ambient.before,
        "ambient_after_vdb": ambient.after,
        "ambient_max_1s_vdb": ambient.loudest_second,
        "train_vdb": own.energy,
        "lower_vdb": own.lower,
        "upper_vdb": own.upper,
        "exposure_vdb": mean * (end_ns - start_ns) / 1e9,
        "max_1s_vdb": max_1s,
    }
    levels = dict(
        zip(spectra, map(as_levels, to_vdb(unless_flat(np.array([*spectra.values()])))), strict=True)
    )
    ppv_m_s, raw_peak = frames.peaks(max(first, settled), last)
    clip_level = setup.sensor.clip_level
    return Event(
        id=derived_id(setup.channel, start_ns),
        channel=setup.channel,
        building=setup.building,
        kind="train",
        reason="",
        origin="detected" if detection else "given",
        anchor_ns=start_ns,
        start_ns=start_ns,
        end_ns=end_ns,
        centre_ns=centre_ns,
        window_start_ns=window[0],
        window_end_ns=window[1],
        bands_hz=bands_hz,
        predicted_vdb=as_levels(in_bands(setup.predicted_vdb or {}, bands_hz)),
        ppv_m_s=ppv_m_s if ppv_m_s is None else float(f"{ppv_m_s:.5g}"),
        calibration_id=setup.sensor.calibration_id,
        clipped=bool(clip_level and raw_peak and raw_peak >= np.float32(clip_level)),
        detection=detection,
        **levels,  # type: ignore[arg-type]
    )
