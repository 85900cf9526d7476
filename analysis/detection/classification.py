"""Train or not, by one channel's evidence: level alone can't say, so duration and spectrum decide."""

import math
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, ChannelSetup
from groundwatch.analysis.detection.spectral_fit import SIGMA_DB, SpectralFit, fit_spectrum
from groundwatch.analysis.events import Detection, Event, Likeness
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, in_bands

_SHORTEST_TRAIN_S, _LONGEST_TRAIN_S = 5.0, 120.0
"""Even one car at 55 mph, 100 ft away, stays within 6 dB of its peak for about 5 s."""
_SHORTEST_BESIDE_TRACK_S = 2.0
_NARROWEST_UNKNOWN_S = 4.0
"""With no spectrum to go by, a plateau must show: a road vehicle is a point, and passes in a sharp peak."""
_MOST_EXTRA_COST = 5.5
"""Over that of a typical train: two standard deviations, with 17 bands."""
_KNOCKS_COST = 3.0
_WIDTH_LOG_SIGMA = 0.5
_FAR_LOUDER_DB = 15.0
"""From here the expected spectrum may describe something else, and a likeness to it proves less."""
_RAIL_FROM_HZ = 50.0
"""Road traffic and earthquakes put their energy below this band."""
_LEAST_RAIL_SHARE = 0.1
_FOREIGN_BELOW_HZ = 40.0
"""From here up, a band that is too loud can be a rough wheel's."""
_RISEN_DB, _CLEAR_DB = 5.0, 10.0


@dataclass(frozen=True, eq=False)
class _Evidence:
    bands_hz: Array
    own_vdb: Array
    upper_vdb: Array
    ambient_vdb: Array

    @property
    def rail(self) -> Mask:
        """At 100 samples a second, 40 Hz is the highest band and has to serve."""
        return self.bands_hz >= (40.0 if self.bands_hz[-1] == 40 else _RAIL_FROM_HZ)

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


def _stands_clear(over_ambient_db: Array) -> bool:
    return bool(np.count_nonzero(over_ambient_db > _RISEN_DB) >= 2 or (over_ambient_db > _CLEAR_DB).any())


def _unknown_spectrum(detection: Detection, evidence: _Evidence, sentinel: bool) -> str | None:
    """Why it is no train, where no train's spectrum is known."""
    if detection.impulsive:
        return "consists of knocks"
    if not evidence.has_rail_energy:
        return "has little energy in the high bands, unlike a train"
    if detection.width_s < _NARROWEST_UNKNOWN_S and not sentinel:
        return "peaks sharply, as a road vehicle does and a train doesn't"
    return None


def _against_expected(
    detection: Detection, evidence: _Evidence, expected_vdb: Array, fit: SpectralFit, sentinel: bool
) -> str | None:
    """Why it is no train."""
    over_ambient_db = expected_vdb - evidence.ambient_vdb
    clearest = np.sort(np.argsort(np.where(np.isnan(over_ambient_db), -np.inf, over_ambient_db))[-2:])
    resolved = ~np.isnan(evidence.own_vdb - expected_vdb)
    if np.count_nonzero(resolved) < 2 or not resolved[clearest].any():
        names = " and ".join(f"{band_hz:g}" for band_hz in evidence.bands_hz[clearest])
        return f"is too weak at {names} Hz, where a train stands out most"

    strongest = np.argmax(evidence.energy)
    if not (evidence.rail_bands_risen or fit.misfit_db[strongest] < SIGMA_DB):
        return f"is strongest at {evidence.bands_hz[strongest]:g} Hz and shows nothing in the high bands"

    narrowness = 0.0 if sentinel else max(math.log(USUAL_WINDOW_S / max(detection.width_s, 0.25)), 0.0)
    cost = fit.cost + (narrowness / _WIDTH_LOG_SIGMA) ** 2 / 2 + _KNOCKS_COST * detection.impulsive
    if cost > fit.bands / 2 + _MOST_EXTRA_COST:
        far_louder = (evidence.own_vdb - expected_vdb)[clearest].mean() > _FAR_LOUDER_DB
        if far_louder and 2 * np.count_nonzero(resolved) >= np.count_nonzero(~np.isnan(expected_vdb)):
            return _unknown_spectrum(detection, evidence, sentinel)
        return (
            "consists of knocks" if detection.impulsive else "neither its spectrum nor its shape is a train's"
        )
    if not (resolved & ~(fit.too_loud & (evidence.bands_hz < _FOREIGN_BELOW_HZ)))[clearest].any():
        return "something far louder hides the bands where a train stands out most"
    if not _stands_clear(over_ambient_db):
        # An ordinary train would hardly show here, so the fit alone says little.
        return _unknown_spectrum(detection, evidence, sentinel)
    if fit.shift_db > _FAR_LOUDER_DB and evidence.rail_bands_risen < 2:
        return _unknown_spectrum(detection, evidence, sentinel)
    return None


def classified(detection: Detection, event: Event, setup: ChannelSetup) -> Detection:
    """The detection with its likeness to a train, and the reason. `event` holds its levels."""
    if all(level is None for level in event.measured_vdb):
        return replace(detection, reason="Too close to a start, a gap or the end to be measured.")
    expected_vdb = in_bands(setup.predicted_vdb or {}, event.bands_hz)
    spectra = (event.bands_hz, event.train_vdb, event.upper_vdb, event.ambient_vdb)
    evidence = _Evidence(*np.array(spectra, dtype=np.float64))
    foreign = (evidence.own_vdb - expected_vdb > 2 * SIGMA_DB) | (
        np.isnan(expected_vdb) & (evidence.own_vdb > evidence.ambient_vdb + _RISEN_DB)
    )
    shortest_s = _SHORTEST_BESIDE_TRACK_S if setup.sentinel else _SHORTEST_TRAIN_S
    if not shortest_s <= detection.duration_s <= _LONGEST_TRAIN_S:
        reason = f"Too {'brief' if detection.duration_s < shortest_s else 'long'} for a train."
        return replace(detection, reason=reason, foreign_hz=tuple(evidence.bands_hz[foreign].tolist()))

    if np.count_nonzero(~np.isnan(expected_vdb - evidence.ambient_vdb)) >= 2:
        sigma_db = np.full(len(expected_vdb), SIGMA_DB)
        fit = fit_spectrum(evidence.bands_hz, evidence.own_vdb, evidence.upper_vdb, expected_vdb, sigma_db)
        objection = _against_expected(detection, evidence, expected_vdb, fit, setup.sentinel)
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
        objection = _unknown_spectrum(detection, evidence, setup.sentinel)
        clear = not objection and _stands_clear(evidence.own_vdb - evidence.ambient_vdb - _RISEN_DB)
        foreign &= bool(objection)
        support = "has the high-band energy that wheels on rails give"

    finding = f"but {objection}" if objection else f"and {support}"
    likeness: Likeness = "fits"
    if objection:
        likeness = "unlike" if detection.impulsive else "rail" if evidence.has_rail_energy else "possible"
    return replace(
        detection,
        likeness=likeness,
        reason=f"Lasts {detection.duration_s:.0f} s, {finding}.",
        clear=clear,
        foreign_hz=tuple(evidence.bands_hz[foreign].tolist()),
    )
