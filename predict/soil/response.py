"""Third-octave point and line source responses of layered soil."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from groundwatch.analysis.bands import bands_between, edges_hz
from groundwatch.analysis.levels import Array, Spectrum, as_levels, as_spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.core.units import METRES_PER_FOOT
from groundwatch.predict.site_tests.line_source import REFERENCE_MOBILITY, SurfacePoint, track_points
from groundwatch.predict.soil.profile import Profile
from groundwatch.predict.soil.wavenumbers import receptance

BANDS_HZ = bands_between(3.15, 160)
FARTHEST_FT = 3000.0
DEEPEST_FT = 1000.0
LONGEST_TRAIN_FT = 6000.0

_LEAST_RESPONSE_PER_ERROR = 10.0

Progress = Callable[[int, int], object]
"""Hears how many steps are done, and how many there are."""


@dataclass(frozen=True)
class SoilResponse:
    """The modelled responses at one receiver.

    A band is lacking where damping leaves less than the arithmetic can resolve.
    """

    receiver: SurfacePoint
    psr_db: Spectrum
    lsr_db: Spectrum


def band_psr_db(
    profile: Profile, depth_ft: float, offsets_ft: Array, band_hz: float, *, step_scale: float = 1.0
) -> Array:
    """The mean square of the mobility over a band. `step_scale` scales wavenumber and frequency steps."""
    # Resonances, and the beats between arrivals that damping has spared, are about f / q apart.
    lines = math.ceil(np.clip(0.5 * max(layer.q for layer in profile.layers), 12, 40) / step_scale)
    low_hz, high_hz = edges_hz(band_hz)
    energy, error_energy = np.zeros((2, len(offsets_ft)))
    for frequency_hz in low_hz + (high_hz - low_hz) * (np.arange(lines) + 0.5) / lines:
        response, error = receptance(
            profile,
            depth_ft * METRES_PER_FOOT,
            offsets_ft * METRES_PER_FOOT,
            frequency_hz,
            step_scale=step_scale,
        )
        to_mobility = 2 * math.pi * frequency_hz / REFERENCE_MOBILITY
        energy += np.abs(to_mobility * response) ** 2 / lines
        error_energy += (to_mobility * error) ** 2 / lines
    resolved = energy > _LEAST_RESPONSE_PER_ERROR**2 * error_energy
    return np.asarray(10 * np.log10(np.where(resolved, energy, np.nan)))


def _check_reach(receiver: SurfacePoint, train_length_ft: float) -> None:
    for name, value_ft, limit_ft in (
        ("offset", receiver.offset_ft, FARTHEST_FT),
        ("depth", receiver.depth_ft, DEEPEST_FT),
        ("train length", train_length_ft, LONGEST_TRAIN_FT),
    ):
        if not 0 <= value_ft <= limit_ft:
            whose = f"{receiver.building}: " if receiver.building else ""
            raise AnalysisError(
                f"{whose}the model's {name} must be from 0 to {limit_ft:,g} ft, not {value_ft:g}"
            )


def soil_responses(
    profiles: Sequence[Profile],
    receivers: Sequence[SurfacePoint],
    train_length_ft: float,
    progress: Progress = lambda *_: None,
) -> list[SoilResponse]:
    """Each receiver's response. Several profiles are averaged as energy (UW report, B-5)."""
    for receiver in receivers:
        _check_reach(receiver, train_length_ft)
    tracks = {receiver: track_points(receiver, train_length_ft) for receiver in receivers}
    depths_ft = {receiver.depth_ft for receiver in receivers}
    responses = {}
    steps = count(1)
    for depth_ft in depths_ft:
        here = [receiver for receiver in tracks if receiver.depth_ft == depth_ft]
        wanted_ft = np.array([[receiver.offset_ft, *tracks[receiver].offsets_ft] for receiver in here])
        energy = np.zeros((wanted_ft.size, len(BANDS_HZ)))
        for column, band_hz in enumerate(BANDS_HZ):
            for profile in profiles:
                level_db = band_psr_db(profile, depth_ft, wanted_ft.ravel(), band_hz)
                energy[:, column] += np.nan_to_num(10 ** (level_db / 10)) / len(profiles)
                progress(next(steps), len(depths_ft) * len(BANDS_HZ) * len(profiles))
        psr_db = 10 * np.log10(np.where(energy > 0, energy, np.nan)).reshape(*wanted_ft.shape, -1)
        for receiver, levels_db in zip(here, psr_db, strict=True):
            spectra = (levels_db[0], tracks[receiver].lsr_db(levels_db[1:]))
            responses[receiver] = SoilResponse(
                receiver, *(as_spectrum(BANDS_HZ, as_levels(each)) for each in spectra)
            )
    return [responses[receiver] for receiver in receivers]
