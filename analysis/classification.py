"""Train or not: level alone can't say, so duration and spectrum decide."""

import numpy as np

from analysis.detection import Span
from analysis.events import Kind
from analysis.levels import Array, Spectrum, in_bands, to_vdb
from analysis.passage import OwnLevel

_SHORTEST_TRAIN_S, _LONGEST_TRAIN_S = 4.0, 60.0
_MOST_MISFIT_DB = 9.0
"""One and a half times the prediction's standard deviation."""
_MOST_SHORTFALL_DB = 10.0
_FAR_LOUDER_DB = 15.0
"""From here the prediction plainly describes some other railway, and says nothing about the spectrum."""
_RAIL_FROM_HZ = 31.5
_LEAST_RAIL_SHARE = 0.1


def _by_frequency(bands_hz: tuple[float, ...], own: OwnLevel) -> tuple[Kind, str]:
    energy = np.nan_to_num(own.energy)
    if energy[np.array(bands_hz) >= _RAIL_FROM_HZ].sum() > _LEAST_RAIL_SHARE * energy.sum():
        return "train", "has the energy above 30 Hz that wheels on rails give"
    return "other", "has little energy above 30 Hz, unlike a train"


def _by_prediction(
    bands_hz: tuple[float, ...], own: OwnLevel, ambient: Array, predicted_vdb: Array
) -> tuple[Kind, str]:
    over_db = to_vdb(own.energy) - predicted_vdb
    resolved = np.isfinite(over_db)
    if resolved.sum() < 2:
        return "other", "stands out in too few of the bands that a train would raise"
    shift_db = float(np.median(over_db[resolved]))
    if shift_db > _FAR_LOUDER_DB and _by_frequency(bands_hz, own)[0] == "train":
        return _by_frequency(bands_hz, own)
    # A band lost in ambient counts against a train only by how far its upper bound falls short.
    bounded_db = to_vdb(own.upper) - predicted_vdb
    misfit_db = np.where(resolved, over_db - shift_db, np.minimum(bounded_db - shift_db, 0.0))
    misfit_rms_db = float(np.sqrt(np.mean(misfit_db[resolved | (misfit_db < 0)] ** 2)))
    clearest = np.argsort(np.nan_to_num(predicted_vdb - to_vdb(ambient), nan=-np.inf))[-2:]
    clearest_db = np.where(resolved, over_db, bounded_db)[clearest]
    if not resolved[clearest].any() or clearest_db.mean() < max(shift_db, 0.0) - _MOST_SHORTFALL_DB:
        names = " and ".join(f"{bands_hz[index]:g}" for index in sorted(clearest))
        return "other", f"is too weak at {names} Hz, where a train stands out most"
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
    if np.isfinite(predicted).sum() >= 2:
        kind, why = _by_prediction(bands_hz, own, ambient, predicted)
    elif span.impulsive:
        kind, why = "other", "consists of knocks"
    else:
        kind, why = _by_frequency(bands_hz, own)
    return kind, f"Lasts {span.duration_s:.0f} s, {'and' if kind == 'train' else 'but'} {why}."
