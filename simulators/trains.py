"""How the ground at a building moves as a train passes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from groundwatch.analysis.bands import band_number, edges_hz, nominal_hz, rate_supports
from groundwatch.analysis.levels import Array, Spectrum, to_energy, to_vdb
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.simulators.noise import band_density, fade
from groundwatch.simulators.railway import Drive
from groundwatch.simulators.traffic import ROUGH_ABOVE_HZ, ROUGH_DB, SimulatedTrain, Traffic

REACH_S = 60.0
"""A train is simulated for at least this long before and after its closest approach."""
MEASURING_REACH_S = 24.0

# The Kinkisharyo car of the UW report.
_CAR_FT = 94.88
_AXLES_FT = np.array([-36.6, -30.4, -2.95, 2.95, 30.4, 36.6])
_WHEEL_ROUND_FT = math.pi * 25.25 / 12
_PREDICTED_OVER_FT = 396.0
"""A prediction is the mean of four cars over 9 s at 30 mph."""
_GROUP_EDGES_HZ = (0.0, 7.0, 14.0, 28.0, 56.0, math.inf)
"""The bands of a group rise and fall together."""
_SLOWEST_TABLED_MPH = 30.0
_COARSE_S = 0.2
_IMPACT_S = 0.02
_AXLE_PULSE_SHARE = 0.25


@dataclass(frozen=True)
class Coupling:
    """What lies between the line and one sensor."""

    chainage_ft: float
    distance_ft: float
    """From the bore that the train is in."""
    predicted_at_ft: float
    """The distance for which `level_vdb` holds."""
    level_vdb: Callable[[float], Spectrum]
    """From a speed in mph, what four cars with smooth wheels give."""


def _axles_ft(cars: int) -> Array:
    return np.asarray(((np.arange(cars)[:, None] - (cars - 1) / 2) * _CAR_FT + _AXLES_FT).ravel())


def _energy(distance_ft: float, cars: int, along_ft: Array, damping_ft: float) -> Array:
    """The relative energy at the sensor for each position of the train. Every axle is a point source."""
    apart_ft = np.hypot(along_ft[:, None] + _axles_ft(cars), distance_ft)
    return np.asarray((np.exp(-apart_ft / damping_ft) / apart_ft**2).sum(axis=1))


def _force(ground: Coupling, bands_hz: list[float], speeds_mph: Array) -> Array:
    """The bands' energy at each speed. Below the table it falls by 6 dB for each halving of the speed."""
    tabled_mph = np.arange(_SLOWEST_TABLED_MPH, 60.0, 5.0)
    energies = [to_energy(tuple(map(ground.level_vdb(each).get, bands_hz))).sum() for each in tabled_mph]
    slow = np.minimum(speeds_mph / _SLOWEST_TABLED_MPH, 1.0) ** 2
    return np.asarray(np.exp(np.interp(speeds_mph, tabled_mph, np.log(energies))) * slow)


def _pulses(since_s: Array, during: Array, random: np.random.Generator) -> Array:
    """White noise in short bursts, whose mean square is one `during` the train."""
    bursts = np.exp(-since_s / _IMPACT_S)
    return np.asarray(random.standard_normal(len(bursts)) * bursts / np.sqrt(np.mean(bursts[during] ** 2)))


def _strikes(
    train: SimulatedTrain, traffic: Traffic, times_s: Array, along_ft: Array, random: np.random.Generator
) -> Array:
    """What wheel flats and a rail joint add above 30 Hz, as white noise against a smooth train's."""
    added, ahead_ft = np.zeros(len(times_s)), along_ft * np.sign(along_ft[-1] - along_ft[0])
    during = np.abs(ahead_ft) < train.cars * _CAR_FT / 2

    def since_s(marks_ft: Array) -> Array:
        struck_s = np.append(-np.inf, np.interp(marks_ft, ahead_ft, times_s))
        return np.asarray(times_s - struck_s[np.searchsorted(struck_s, times_s, side="right") - 1])

    if train.rough:
        turns_ft = np.arange(ahead_ft[0], ahead_ft[-1], _WHEEL_ROUND_FT)
        white = (
            _pulses(since_s(turns_ft), during, random) if train.flats else random.standard_normal(len(added))
        )
        added += math.sqrt(10 ** (ROUGH_DB / 10) - 1) * white
    if traffic.axle_pulses:
        added += math.sqrt(_AXLE_PULSE_SHARE) * _pulses(since_s(_axles_ft(train.cars)), during, random)
    return added


def passage(
    train: SimulatedTrain,
    drive: Drive,
    ground: Coupling,
    traffic: Traffic,
    times_s: Array,
    random: np.random.Generator,
) -> Array:
    """The velocity in m/s at evenly spaced times. The force follows the speed of the moment."""
    count, rate_hz = len(times_s), (len(times_s) - 1) / (times_s[-1] - times_s[0])
    length, coarse_s = fft.next_fast_len(count, real=True), np.arange(times_s[0], times_s[-1], _COARSE_S)
    along_ft = np.interp(times_s, drive.times_s, drive.places_ft) - ground.chainage_ft
    coarse_ft = np.interp(coarse_s, times_s, along_ft)
    speeds_mph = np.interp(coarse_s, drive.times_s, drive.speeds_mph)
    closest_mph = max(drive.speed_mph(ground.chainage_ft), _SLOWEST_TABLED_MPH)
    level_vdb, frequencies_hz = dict(ground.level_vdb(closest_mph)), fft.rfftfreq(length, 1 / rate_hz)

    tone_hz, tone = nominal_hz(band_number(closest_mph * FT_S_PER_MPH / _WHEEL_ROUND_FT)), np.zeros(count)
    if traffic.wheel_tone and tone_hz in level_vdb:
        turns = along_ft / _WHEEL_ROUND_FT + random.random()
        tone = np.sqrt(to_energy(level_vdb[tone_hz])) * np.sin(2 * np.pi * turns)
        level_vdb[tone_hz] -= 10 * math.log10(2)
    lines = random.standard_normal(2 * len(frequencies_hz)).view(np.complex128) * math.sqrt(length / 2)
    if train.rough or traffic.axle_pulses:
        high = frequencies_hz >= edges_hz(ROUGH_ABOVE_HZ)[0]
        lines += fft.rfft(_strikes(train, traffic, times_s, along_ft, random), length) * high

    velocity_m_s = np.zeros(count)
    for low_hz, high_hz in pairwise(_GROUP_EDGES_HZ):
        if not (bands_hz := [each for each in level_vdb if low_hz < each <= high_hz]):
            continue
        density = band_density({each: level_vdb[each] for each in bands_hz}, frequencies_hz)
        steady = fft.irfft(lines * np.sqrt(density * rate_hz / 2), length)[:count]
        at_8_ft, at_80_ft = traffic.damping_ft
        damping_ft = at_8_ft * (at_80_ft / at_8_ft) ** math.log10(float(np.median(bands_hz)) / 8)
        predicted_ft = np.linspace(-0.5, 0.5, 41) * _PREDICTED_OVER_FT
        energy = _energy(ground.distance_ft, train.cars, coarse_ft, damping_ft)
        energy /= _energy(ground.predicted_at_ft, 4, predicted_ft, damping_ft).mean()
        force = _force(ground, bands_hz, np.append(speeds_mph, closest_mph))
        amplitude = np.interp(times_s, coarse_s, np.sqrt(energy * force[:-1] / force[-1]))
        velocity_m_s += amplitude * (steady + tone * (tone_hz in bands_hz))
    return velocity_m_s * fade(count, round(REACH_S / 4 * rate_hz))


def velocity(
    train: SimulatedTrain,
    level_vdb: Spectrum,
    distance_ft: float,
    sample_rate_hz: float,
    random: np.random.Generator,
    traffic: Traffic | None = None,
) -> Array:
    """A train that passes at a steady speed, in m/s. The middle sample is the closest approach.

    `level_vdb` is that of four cars with smooth wheels, at this speed.
    """
    reach_s = max(REACH_S, (train.cars * _CAR_FT / (train.speed_mph * FT_S_PER_MPH) + REACH_S * 0.8) / 2)
    ends_s = np.array([-reach_s, reach_s])
    steady = Drive(ends_s, ends_s * train.speed_mph * FT_S_PER_MPH, np.full(2, train.speed_mph))
    slower_db = 20 * math.log10(min(train.speed_mph / _SLOWEST_TABLED_MPH, 1.0))
    tabled_vdb = {band: level - slower_db for band, level in level_vdb.items()}
    reach = round(reach_s * sample_rate_hz)
    ground = Coupling(0.0, distance_ft, distance_ft, lambda _: tabled_vdb)
    times_s = np.arange(-reach, reach) / sample_rate_hz
    return passage(train, steady, ground, traffic or Traffic(), times_s, random)


def window_levels(
    velocity_m_s: Array, bands_hz: list[float], sample_rate_hz: float, window_s: float
) -> Spectrum:
    """The energy mean in ideal bands, over a window in the middle of a longer record."""
    count, half = len(velocity_m_s), round(window_s / 2 * sample_rate_hz)
    lines = fft.rfft(velocity_m_s * fade(count, count // 12))
    frequencies_hz = fft.rfftfreq(count, 1 / sample_rate_hz)
    levels_vdb = {}
    for band_hz in bands_hz:
        if rate_supports(sample_rate_hz, band_hz):
            low_hz, high_hz = edges_hz(band_hz)
            band = fft.irfft(lines * ((frequencies_hz >= low_hz) & (frequencies_hz < high_hz)), count)
            middle = band[max(count // 2 - half, 0) : count // 2 + half]
            levels_vdb[band_hz] = float(to_vdb(np.mean(middle**2)))
    return levels_vdb
