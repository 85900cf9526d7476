"""Train or not: level alone can't say, so duration and spectrum decide."""

import numpy as np

from analysis.detection import Span
from analysis.events import Kind
from analysis.levels import Array, Spectrum, in_bands, to_vdb
from analysis.passage import OwnLevel

_SHORTEST_TRAIN_S, _LONGEST_TRAIN_S = 5.0, 60.0
"""Even one car at 55 mph, 100 ft away, stays within 6 dB of its peak for about 5 s."""
_MOST_MISFIT_DB = 9.0
"""One and a half times the prediction's standard deviation."""
_MOST_SHORTFALL_DB = 10.0
_FAR_LOUDER_DB = 15.0
"""From here the prediction plainly describes something else, and a likeness to it proves nothing."""
_RAIL_FROM_HZ = 40.0
"""Road traffic and earthquakes put their energy below this band."""
_LEAST_RAIL_SHARE = 0.1
_LEAST_RAIL_RISE = 4.0
"""6 dB over ambient."""


def _by_frequency(span: Span, bands_hz: tuple[float, ...], own: OwnLevel, ambient: Array) -> tuple[Kind, str]:
    if span.impulsive:
        return "other", "consists of knocks"
    energy = np.nan_to_num(np.where(np.isnan(ambient), own.upper, own.energy))
    rail = np.array(bands_hz) >= _RAIL_FROM_HZ
    risen = energy > _LEAST_RAIL_RISE * np.nan_to_num(ambient)
    if (rail & risen).any() and energy[rail].sum() > _LEAST_RAIL_SHARE * energy.sum():
        return "train", "has the energy from 40 Hz up that wheels on rails give"
    return "other", "has little energy from 40 Hz up, unlike a train"


def _by_prediction(
    span: Span, bands_hz: tuple[float, ...], own: OwnLevel, ambient: Array, predicted_vdb: Array
) -> tuple[Kind, str]:
    over_db = to_vdb(own.energy) - predicted_vdb
    resolved = np.isfinite(over_db)
    if resolved.sum() < 2:
        return "other", "stands out in too few of the bands that a train would raise"
    shift_db = float(np.median(over_db[resolved]))
    if shift_db > _FAR_LOUDER_DB:
        if resolved.sum() < np.isfinite(predicted_vdb).sum() / 2:
            return "other", "is far louder than a train in a few bands, and absent in the rest"
        return _by_frequency(span, bands_hz, own, ambient)

    bounded_db = np.where(resolved, over_db, to_vdb(own.upper) - predicted_vdb)
    clearest = np.argsort(np.nan_to_num(predicted_vdb - to_vdb(ambient), nan=-np.inf))[-2:]
    if not resolved[clearest].any() or bounded_db[clearest].mean() < max(shift_db, 0.0) - _MOST_SHORTFALL_DB:
        names = " and ".join(f"{bands_hz[index]:g}" for index in sorted(clearest))
        return "other", f"is too weak at {names} Hz, where a train stands out most"

    # A band lost in ambient counts against a train only where its upper bound falls short.
    misfit_db = bounded_db - shift_db
    misfit_rms_db = float(np.sqrt(np.mean(misfit_db[resolved | (misfit_db < 0)] ** 2)))
    if misfit_rms_db > _MOST_MISFIT_DB:
        return "other", f"its spectrum differs from the predicted one by {misfit_rms_db:.0f} dB a band"
    return "train", f"its spectrum follows the predicted one within {misfit_rms_db:.0f} dB a band"


def classify(
    span: Span, bands_hz: tuple[float, ...], own: OwnLevel, ambient: Array, predicted_vdb: Spectrum | None
) -> tuple[Kind, str]:
    """The kind of a disturbance, and the reason as a sentence."""
    if span.duration_s < _SHORTEST_TRAIN_S:
        return "other", "Too brief for a train."
    if span.duration_s > _LONGEST_TRAIN_S:
        return "other", "Too long for a train."
    predicted = in_bands(predicted_vdb or {}, bands_hz)
    if np.isfinite(predicted * ambient).sum() >= 2:
        kind, why = _by_prediction(span, bands_hz, own, ambient, predicted)
    else:
        kind, why = _by_frequency(span, bands_hz, own, ambient)
    return kind, f"Lasts {span.duration_s:.0f} s, {'and' if kind == 'train' else 'but'} {why}."
