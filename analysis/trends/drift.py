"""Lasting change from a baseline, and whether all trains or only a few have changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import Mask, column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, as_levels
from groundwatch.analysis.measurement.stacking import is_clean_passage, levels_in
from groundwatch.analysis.trends.baseline import Baseline, group_key, own_levels

RECENT_PASSAGES = 200
"""Half a day of service."""
_FEWEST_PASSAGES = 30
_LEAST_DRIFT_DB = 1.5
_STANDARD_ERRORS = 5.0
"""High, because every band of every channel is tested again and again."""
_MEDIAN_ERROR = 1.2533
"""A median's standard error over that of a mean."""
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_LEAST_ROUGH_DB, _ROUGH_SIGMAS = 6.0, 4.0
_FEWEST_ROUGH_PASSAGES = 3

Cause = Literal["unknown", "steady", "some_vehicles", "all_trains"]


@dataclass(frozen=True)
class Drift:
    channel: str
    cause: Cause
    """`unknown` where too few passages can be compared."""
    sentence: str
    passages: int
    bands_hz: tuple[float, ...]
    change_db: Levels
    """The median passage's level over that of like trains in the baseline."""
    drifted_hz: tuple[float, ...] = ()
    rough_event_ids: tuple[str, ...] = ()
    new_calibration: bool = False
    """All trains changed just when the channel got a new calibration or sensor."""


def changes_db(baseline: Baseline, events: Sequence[Event], bands_hz: tuple[float, ...]) -> Array:
    """By passage and band: the level over the baseline's for like trains; NaN where either is missing."""
    groups = {
        group.key: dict(zip(group.bands_hz, group.median_vdb, strict=True)) for group in baseline.groups
    }
    usual = [[groups.get(group_key(event), {}).get(band) for band in bands_hz] for event in events]
    level_vdb = own_levels(list(events), bands_hz)
    # A passage that has sunk into the ambient still shows a fall, by its upper bound.
    upper = [levels_in(event, event.upper_vdb, bands_hz) for event in events]
    usual_vdb, upper_vdb = (np.array(rows, dtype=float).reshape(level_vdb.shape) for rows in (usual, upper))
    fall_db = np.minimum(upper_vdb - usual_vdb, 0.0)
    return np.asarray(np.where(np.isnan(level_vdb), fall_db, level_vdb - usual_vdb))


def _robust_sigma(values: Array) -> Array:
    return column_medians(_SIGMA_PER_MEDIAN_DEVIATION * np.abs(values - column_medians(values)))


def find_drift(baseline: Baseline, channel: str, events: Sequence[Event]) -> Drift:
    """Compares the latest passages after the baseline's period with it. `events` are oldest first."""
    passages = [each for each in events if is_clean_passage(each) and each.centre_ns >= baseline.end_ns]
    passages = passages[-RECENT_PASSAGES:]
    bands_hz = passages[-1].bands_hz if passages else ()
    change = changes_db(baseline, passages, bands_hz) if passages else np.empty((0, 0))
    count = (~np.isnan(change)).sum(axis=0)
    compared = int(count.max(initial=0))
    if compared < _FEWEST_PASSAGES:
        sentence = (
            f"Only {compared} passages can be compared with the baseline; {_FEWEST_PASSAGES} are needed."
        )
        return Drift(channel, "unknown", sentence, compared, bands_hz, (None,) * len(bands_hz))

    median_db = np.where(count >= _FEWEST_PASSAGES, column_medians(change), np.nan)
    in_baseline = sum(group.passages for group in baseline.groups if group.channel == channel)
    error_db = _MEDIAN_ERROR * _robust_sigma(change) * np.sqrt(1 / np.maximum(count, 1) + 1 / in_baseline)
    drifted = np.abs(median_db) > np.maximum(_LEAST_DRIFT_DB, _STANDARD_ERRORS * error_db)

    high = np.array(bands_hz) > ROUGHNESS_FROM_HZ
    over_others = column_means((change - median_db)[:, high].T)[:, None]
    rough = over_others[:, 0] > max(_LEAST_ROUGH_DB, _ROUGH_SIGMAS * float(_robust_sigma(over_others)[0]))
    rough_ids = tuple(each.id for each, is_rough in zip(passages, rough, strict=True) if is_rough)

    cause: Cause = "steady"
    sentence = f"The last {compared} passages match the baseline."
    if drifted.any():
        cause, sentence = "all_trains", _all_trains(bands_hz, np.where(drifted, median_db, 0.0), high)
    elif len(rough_ids) >= _FEWEST_ROUGH_PASSAGES:
        cause = "some_vehicles"
        sentence = (
            f"{len(rough_ids)} of the last {compared} passages are "
            f"{np.median(over_others[rough]):.0f} dB louder above 30 Hz "
            "and the rest are unchanged, which points to one or a few vehicles' wheels."
        )
    drifted_hz = tuple(np.array(bands_hz)[drifted].tolist())
    return Drift(channel, cause, sentence, compared, bands_hz, as_levels(median_db), drifted_hz, rough_ids)


def with_new_calibration(drift: Drift) -> Drift:
    finding = drift.sentence.partition(" Hz. ")[0]
    sentence = (
        f"{finding} Hz. This began with the channel's new calibration, so it may be no change in the trains. "
        "Check the new figures, and then freeze a new baseline."
    )
    return replace(drift, sentence=sentence, new_calibration=True)


def _all_trains(bands_hz: tuple[float, ...], drift_db: Array, high: Mask) -> str:
    worst = int(np.argmax(np.abs(drift_db)))
    change = f"{abs(drift_db[worst]):.1f} dB {'louder' if drift_db[worst] > 0 else 'quieter'}"
    hint = "Check the track and the sensor's calibration."
    if drift_db[worst] > 0 and not np.where(high, 0.0, drift_db).any():
        hint = "A rise in all trains above 30 Hz points to rail corrugation or wear."
    return f"Trains as a whole are {change} than the baseline at {bands_hz[worst]:g} Hz. {hint}"
