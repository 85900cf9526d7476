"""Train or not, by one channel's evidence: level alone can't say, so duration and spectrum decide."""

import math
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, ChannelSetup
from groundwatch.analysis.detection.blind_spots import RAIL_FROM_HZ, lacks_telling_bands
from groundwatch.analysis.detection.spectral_fit import SIGMA_DB, SpectralFit, fit_spectrum
from groundwatch.analysis.events import Detection, Event, Likeness
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, in_bands
from groundwatch.core.phrases import duration

_NARROWEST_HIGH_S, _NARROWEST_HIGH_AT_BUILDING_S = 2.5, 4.0
"""With no spectrum to go by, a road vehicle is a point, and passes in a sharp peak."""
_NARROWEST_PLATEAU_S, _STEEP_SIDES = 6.0, 1.4
"""A line of wheels gives a plateau, which is little longer 6 dB down than 3 dB down. A point gives 1.7."""
_SHORT_TRAIN_COST, _SHORT_TRAIN_DB = 1.5, 5.0
"""A one-car train is rarer than a usual one, and this much quieter."""
_SMOOTH_DB, _RAGGED_DB = 0.8, 1.5
"""A train rises and falls smoothly. An engine that revs, or a row of cars, doesn't."""
_BROAD_WITHIN_DB = 25.0
_EARTHQUAKES_BELOW_HZ = 5.0
_MOST_SIGMAS = 2.1
"""How many standard deviations a train's cost may be over its mean.

The cost has a mean and a variance of a half for each band that counts.
"""
_KNOCKS_COST = 3.0
_WIDTH_LOG_SIGMA = 0.5
_FAR_LOUDER_DB = 15.0
"""This far over the prediction, a matching spectrum proves less: it may describe something else."""
_LEAST_RAIL_SHARE = 0.1
_FOREIGN_BELOW_HZ = 40.0
"""From here up, a band that is too loud can be a rough wheel's."""
_RISEN_DB, _CLEAR_DB = 5.0, 10.0


@dataclass(frozen=True, eq=False)
class _Evidence:
    """An event's levels by band, as arrays with NaN where there is none."""

    bands_hz: Array
    own_vdb: Array
    upper_vdb: Array
    ambient_vdb: Array

    @property
    def rail(self) -> Mask:
        return self.bands_hz >= RAIL_FROM_HZ

    @property
    def rail_bands_risen(self) -> int:
        return int(np.count_nonzero(self.rail & (self.own_vdb > self.ambient_vdb + _RISEN_DB)))

    @property
    def energy(self) -> Array:
        # A clip with no ambient in it has only the measured level.
        level_vdb = np.where(np.isnan(self.ambient_vdb), self.upper_vdb, self.own_vdb)
        return np.where(np.isnan(level_vdb), 0.0, 10 ** (level_vdb / 10))

    @property
    def has_rail_energy(self) -> bool:
        share = self.energy[self.rail].sum() > _LEAST_RAIL_SHARE * self.energy.sum()
        return bool(share and (self.rail_bands_risen or np.isnan(self.ambient_vdb).all()))

    @property
    def height_db(self) -> float:
        """How far it stands over the ambient in three bands. A tone only leaks into a third one."""
        if np.isnan(self.ambient_vdb).all():
            return math.inf
        own_vdb = np.where(
            self.energy > self.energy.max() * 10 ** (-_BROAD_WITHIN_DB / 10), self.own_vdb, np.nan
        )
        return float(
            np.sort(np.nan_to_num(np.append(own_vdb - self.ambient_vdb, [np.nan] * 2), nan=-math.inf))[-3]
        )


def _stands_clear(over_ambient_db: Array) -> bool:
    return bool(np.count_nonzero(over_ambient_db > _RISEN_DB) >= 2 or (over_ambient_db > _CLEAR_DB).any())


def _has_plateau(detection: Detection, evidence: _Evidence) -> bool:
    return (
        _NARROWEST_PLATEAU_S <= detection.width_s >= detection.duration_s / _STEEP_SIDES
        and evidence.height_db >= _CLEAR_DB
        and evidence.bands_hz[np.argmax(evidence.energy)] >= _EARTHQUAKES_BELOW_HZ
    )


def _objection_without_prediction(
    detection: Detection, evidence: _Evidence, setup: ChannelSetup
) -> str | None:
    """Why an event is no train, judged without a predicted spectrum. None if it may be one."""
    if detection.impulsive:
        return "consists of knocks"
    if detection.ragged_db > _RAGGED_DB and not setup.sentinel:
        return "rises and falls unevenly, as a train doesn't"
    if not setup.predicted_vdb and not setup.sentinel:
        if evidence.height_db < _RISEN_DB:
            return "stands out in too few bands for a train"
        if _has_plateau(detection, evidence):
            return None
    if not evidence.has_rail_energy:
        return "has neither a train's plateau nor its energy in the high bands"
    narrowest_s = _NARROWEST_HIGH_AT_BUILDING_S if setup.predicted_vdb else _NARROWEST_HIGH_S
    if detection.width_s < narrowest_s and not setup.sentinel:
        return "peaks sharply, as a road vehicle does"
    return None


def _uneven_db(detection: Detection) -> float:
    """The raggedness of an event that fits the prediction.

    The ambient adds to a broad passage, so that may be twice as uneven.
    """
    return detection.ragged_db / (2 if detection.width_s >= _NARROWEST_PLATEAU_S else 1)


def _shape_cost(detection: Detection, setup: ChannelSetup) -> tuple[float, bool]:
    """How unlike a train's its rise and fall are, and whether they are likelier one fast car's."""
    if setup.sentinel:
        return 0.0, False
    usual, short = (
        (max(math.log(each / max(detection.width_s, 0.25)), 0.0) / _WIDTH_LOG_SIGMA) ** 2 / 2
        for each in (USUAL_WINDOW_S, setup.durations_s[0])
    )
    ragged = 2 * (max(_uneven_db(detection) - _SMOOTH_DB, 0.0) / (_RAGGED_DB - _SMOOTH_DB)) ** 2
    is_short = short + _SHORT_TRAIN_COST < usual and detection.ragged_db < _SMOOTH_DB
    cost = short + _SHORT_TRAIN_COST if is_short else usual
    return cost + max(_KNOCKS_COST * detection.impulsive, ragged), is_short


def _objection_to_fit(
    detection: Detection,
    evidence: _Evidence,
    expected_vdb: Array,
    fit: SpectralFit,
    shape_cost: float,
    setup: ChannelSetup,
) -> str | None:
    """Why an event is no train, judged against the predicted spectrum. None if it may be one."""
    over_ambient_db = expected_vdb - evidence.ambient_vdb
    clearest = np.sort(np.argsort(np.where(np.isnan(over_ambient_db), -np.inf, over_ambient_db))[-2:])
    resolved = ~np.isnan(evidence.own_vdb - expected_vdb)
    if np.count_nonzero(resolved) < 2 or not resolved[clearest].any():
        names = " and ".join(f"{band_hz:g}" for band_hz in evidence.bands_hz[clearest])
        return f"is too weak at {names} Hz, where a train stands out most"

    strongest = np.argmax(evidence.energy)
    if not (evidence.rail_bands_risen or fit.misfit_db[strongest] < SIGMA_DB):
        return f"is strongest at {evidence.bands_hz[strongest]:g} Hz and shows nothing in the high bands"

    cost = fit.cost + shape_cost
    if cost > fit.bands / 2 + _MOST_SIGMAS * math.sqrt(fit.bands / 2):
        far_louder = (evidence.own_vdb - expected_vdb)[clearest].mean() > _FAR_LOUDER_DB
        if far_louder and 2 * np.count_nonzero(resolved) >= np.count_nonzero(~np.isnan(expected_vdb)):
            return _objection_without_prediction(detection, evidence, setup)
        return (
            "consists of knocks" if detection.impulsive else "neither its spectrum nor its shape is a train's"
        )
    if not (resolved & ~(fit.too_loud & (evidence.bands_hz < _FOREIGN_BELOW_HZ)))[clearest].any():
        return "something far louder hides the bands where a train stands out most"
    if not _stands_clear(over_ambient_db):
        # An ordinary train would hardly show here, so the fit alone says little.
        return _objection_without_prediction(
            replace(detection, ragged_db=_uneven_db(detection)), evidence, setup
        )
    if fit.shift_db > _FAR_LOUDER_DB and evidence.rail_bands_risen < 2:
        return _objection_without_prediction(detection, evidence, setup)
    return None


def _evidence_of(event: Event) -> _Evidence:
    return _Evidence(
        *np.array((event.bands_hz, event.train_vdb, event.upper_vdb, event.ambient_vdb), dtype=np.float64)
    )


def classified_long(detection: Detection, event: Event, comb_hz: float | None) -> Detection:
    """Like `classified`, for a passage of minutes that `LongPassages` already takes for a train."""
    signs = (
        f"evenly spaced spectral lines, {comb_hz:g} Hz apart"
        if comb_hz
        else "approach, plateau and departure"
    )
    reason = f"Lasts {duration(detection.duration_s)}, with a long train's {signs}."
    return replace(
        detection, likeness="rail", reason=reason, clear=_evidence_of(event).height_db >= 2 * _CLEAR_DB
    )


def classified(detection: Detection, event: Event, setup: ChannelSetup) -> Detection:
    """The detection with its likeness to a train, and the reason. `event` holds its levels."""
    if all(level is None for level in event.measured_vdb):
        return replace(detection, reason="Too close to a start, a gap or the end to be measured.")
    expected_vdb, evidence = in_bands(setup.predicted_vdb or {}, event.bands_hz), _evidence_of(event)
    foreign = (evidence.own_vdb - expected_vdb > 2 * SIGMA_DB) | (
        np.isnan(expected_vdb) & (evidence.own_vdb > evidence.ambient_vdb + _RISEN_DB)
    )
    shortest_s, longest_s = setup.durations_s
    if not shortest_s <= detection.duration_s <= longest_s:
        reason = f"Too {'brief' if detection.duration_s < shortest_s else 'long'} for a train."
        return replace(detection, reason=reason, foreign_hz=tuple(evidence.bands_hz[foreign].tolist()))

    likeness: Likeness = "fits" if setup.sentinel else "rail"
    if np.count_nonzero(~np.isnan(expected_vdb - evidence.ambient_vdb)) >= 2:
        sigma_db = np.full(len(expected_vdb), SIGMA_DB)
        shape_cost, is_short = _shape_cost(detection, setup)
        own_train_vdb = expected_vdb - _SHORT_TRAIN_DB * is_short
        fit = fit_spectrum(evidence.bands_hz, evidence.own_vdb, evidence.upper_vdb, own_train_vdb, sigma_db)
        objection, likeness = (
            _objection_to_fit(detection, evidence, expected_vdb, fit, shape_cost, setup),
            "fits",
        )
        if not objection and lacks_telling_bands(setup, event.bands_hz):
            objection = "the sensor lacks the bands that tell a train from road traffic"
        clear = _stands_clear(expected_vdb - evidence.ambient_vdb)
        if not objection:
            foreign = fit.too_loud & (evidence.bands_hz < _FOREIGN_BELOW_HZ)
        misfit_db = math.sqrt(np.nansum(fit.misfit_db**2) / max(fit.bands, 1))
        support = f"its spectrum follows the predicted one within {misfit_db:.0f} dB a band"
        if misfit_db > 2 * SIGMA_DB:
            support = (
                "is far louder than the predicted train, with the high-band energy that wheels on rails give"
            )
    else:
        objection = _objection_without_prediction(detection, evidence, setup)
        high = evidence.has_rail_energy
        clear = high and not objection and _stands_clear(evidence.own_vdb - evidence.ambient_vdb - _RISEN_DB)
        foreign &= bool(objection)
        support = (
            f"has {'the high-band energy that wheels on rails give' if high else 'the plateau of a train'}"
        )

    if objection:
        likeness = "possible" if evidence.height_db >= _CLEAR_DB and not detection.impulsive else "unlike"
    finding = f"but {objection}" if objection else f"and {support}"
    return replace(
        detection,
        likeness=likeness,
        reason=f"Lasts {detection.duration_s:.0f} s, {finding}.",
        clear=clear,
        foreign_hz=tuple(evidence.bands_hz[foreign].tolist()),
    )
