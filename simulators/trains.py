"""How the ground at a building moves as a train passes."""

import math

import numpy as np
from scipy import fft

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ, band_number, edges_hz, nominal_hz, rate_supports
from groundwatch.analysis.channel_setup import USUAL_WINDOW_S
from groundwatch.analysis.levels import Array, Spectrum, to_energy, to_vdb
from groundwatch.analysis.line import Vehicle
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.simulators.noise import band_density, band_noise, fade
from groundwatch.simulators.traffic import ROUGH_DB, SimulatedTrain

REACH_S = 60.0
"""A train is simulated for this long before and after its closest approach."""
MEASURING_REACH_S = 16.0

_VEHICLE = Vehicle()
_DAMPING_LENGTH_FT = 400.0
"""Soil damping takes energy down by a factor of e over this distance."""
_ELEMENTS_PER_CAR = 10
_PREDICTED_WINDOW_FT = USUAL_WINDOW_S * 30 * FT_S_PER_MPH
_IMPACT_S = 0.02


def _energy(distance_ft: float, cars: int, along_ft: Array) -> Array:
    elements = cars * _ELEMENTS_PER_CAR
    places_ft = ((np.arange(elements) + 0.5) / elements - 0.5) * _VEHICLE.length_ft(cars)
    apart_ft = np.hypot(along_ft[:, None] + places_ft, distance_ft)
    return np.asarray((np.exp(-apart_ft / _DAMPING_LENGTH_FT) / apart_ft**2).sum(axis=1))


def envelope(distance_ft: float, train: SimulatedTrain, sample_rate_hz: float) -> Array:
    """The amplitude of a moving line of incoherent sources. The middle sample is the closest approach.

    For four cars its mean square is one over the length of the train.
    """
    coarse_s = np.linspace(-REACH_S, REACH_S, 1201)
    energy = _energy(distance_ft, train.cars, train.speed_mph * FT_S_PER_MPH * coarse_s)
    predicted = _energy(distance_ft, 4, np.linspace(-0.5, 0.5, 101) * _PREDICTED_WINDOW_FT).mean()
    reach = round(REACH_S * sample_rate_hz)
    times_s = np.arange(-reach, reach) / sample_rate_hz
    return np.asarray(np.interp(times_s, coarse_s, np.sqrt(energy / predicted)) * fade(2 * reach, reach // 4))


def _impacts(
    level_vdb: Spectrum, rotation_hz: float, count: int, sample_rate_hz: float, random: np.random.Generator
) -> Array:
    """A short burst of noise in each turn of a wheel, with the given band levels on average."""
    pulses = np.exp(-(np.arange(count) / sample_rate_hz % (1 / rotation_hz)) / _IMPACT_S)
    white = random.standard_normal(count) * pulses / np.sqrt(np.mean(pulses**2))
    density = band_density(level_vdb, fft.rfftfreq(count, 1 / sample_rate_hz))
    return np.asarray(fft.irfft(fft.rfft(white) * np.sqrt(density * sample_rate_hz / 2), count))


def velocity(
    train: SimulatedTrain,
    level_vdb: Spectrum,
    distance_ft: float,
    sample_rate_hz: float,
    random: np.random.Generator,
    *,
    wheel_tone: bool = False,
) -> Array:
    """In m/s. `level_vdb` is the train's with smooth wheels."""
    amplitude = envelope(distance_ft, train, sample_rate_hz)
    count, levels = len(amplitude), dict(level_vdb)
    rotation_hz = train.speed_mph * FT_S_PER_MPH / (math.pi * _VEHICLE.wheel_diameter_in / 12)
    steady = np.zeros(count)
    if wheel_tone and (band := nominal_hz(band_number(rotation_hz))) in levels:
        phase = 2 * np.pi * (rotation_hz * np.arange(count) / sample_rate_hz + random.random())
        steady += np.sqrt(to_energy(levels[band])) * np.sin(phase)
        levels[band] -= 10 * math.log10(2)
    steady += band_noise(levels, count, sample_rate_hz, random)
    if train.rough:
        more_db = 10 * math.log10(10 ** (ROUGH_DB / 10) - 1)
        more_vdb = {band: level + more_db for band, level in levels.items() if band > ROUGHNESS_FROM_HZ}
        if train.flats:
            steady += _impacts(more_vdb, rotation_hz, count, sample_rate_hz, random)
        else:
            steady += band_noise(more_vdb, count, sample_rate_hz, random)
    return amplitude * steady


def window_levels(
    velocity_m_s: Array, bands_hz: list[float], sample_rate_hz: float, window_s: float
) -> Spectrum:
    """The energy mean in ideal bands, over a window in the middle of a longer record."""
    count, half = len(velocity_m_s), round(window_s / 2 * sample_rate_hz)
    lines = fft.rfft(velocity_m_s * fade(count, count // 8))
    frequencies_hz = fft.rfftfreq(count, 1 / sample_rate_hz)
    levels_vdb = {}
    for band_hz in bands_hz:
        if rate_supports(sample_rate_hz, band_hz):
            low_hz, high_hz = edges_hz(band_hz)
            band = fft.irfft(lines * ((frequencies_hz >= low_hz) & (frequencies_hz < high_hz)), count)
            levels_vdb[band_hz] = float(to_vdb(np.mean(band[count // 2 - half : count // 2 + half] ** 2)))
    return levels_vdb
