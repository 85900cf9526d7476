"""Simulated site tests: `groundwatch simulate hammer FOLDER` writes the recordings of the tutorial."""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import fft, integrate

from groundwatch.analysis.bands import bands_between, edges_hz
from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import csv_text
from groundwatch.core.units import FT_S_PER_MPH, METRES_PER_FOOT
from groundwatch.predict.site import uw_site
from groundwatch.predict.site_tests.line_source import REFERENCE_MOBILITY, TRAIN_LENGTH_FT
from groundwatch.simulators.noise import Complex, band_noise, fade, in_all_bands
from groundwatch.simulators.standalone import run_alone

SAMPLE_RATE_HZ = 1000
BANDS_HZ = bands_between(2.5, 200)
HIT_INTERVAL_S = 2.5
TRAIN_INTERVAL_S = 80.0
FORCE_PER_NEWTON = 1e-5
VELOCITY_PER_M_S = 1e4
"""The recordings' sensitivities, with a full scale of 1."""

_DENSITY_KG_M3 = 2100.0
_POISSON = 0.4
_PEAK_FORCE_N = 30_000.0
_PULSE_S = 0.006


@dataclass(frozen=True)
class Ground:
    """The simulated ground: Mindlin's static deflection, delayed and damped as a shear wave.

    It is not the product's soil model.
    """

    depth_ft: float = 100.0
    vs_m_s: float = 550.0
    q: float = 25.0
    ambient_vdb: float = 0.0
    """In every band."""

    def mobility(self, frequencies_hz: Array, offset_ft: float | Array) -> Complex:
        """In m/s per N."""
        slant_m = np.hypot(offset_ft, self.depth_ft) * METRES_PER_FOOT
        shape = 2 * (1 - _POISSON) + (self.depth_ft * METRES_PER_FOOT / slant_m) ** 2
        static = shape / (4 * math.pi * _DENSITY_KG_M3 * self.vs_m_s**2 * slant_m)
        s = 2j * math.pi * frequencies_hz
        return np.asarray(s * static * np.exp(-s * slant_m / self.vs_m_s * (1 - 0.5j / self.q)))

    def band_energy(self, band_hz: float, offsets_ft: Array) -> Array:
        """The true point source response, as a ratio."""
        frequencies_hz = np.linspace(*edges_hz(band_hz), 33)[1::2, None]
        return np.asarray(
            np.mean(np.abs(self.mobility(frequencies_hz, offsets_ft) / REFERENCE_MOBILITY) ** 2, 0)
        )

    def line_energy(self, band_hz: float, offset_ft: float, middles_ft: Array, length_ft: float) -> Array:
        """The true line source response, as a ratio, with the train's middle at places along the track."""
        reach_ft = np.abs(middles_ft).max() + length_ft / 2
        along_ft = np.linspace(-reach_ft, reach_ft, 4001)
        energy = self.band_energy(band_hz, np.hypot(along_ft, offset_ft))
        so_far = integrate.cumulative_trapezoid(energy, along_ft, initial=0)
        front, rear = (np.interp(middles_ft + side * length_ft / 2, along_ft, so_far) for side in (1, -1))
        return np.asarray(front - rear)

    def ambient(self, count: int, random: np.random.Generator) -> Array:
        return band_noise(dict.fromkeys(BANDS_HZ, self.ambient_vdb), count, SAMPLE_RATE_HZ, random)


def hammer_force(hits: int, random: np.random.Generator, *, double: Sequence[int] = ()) -> Array:
    """Newtons, one hit every few seconds. In the hits whose indexes are in `double`, the hammer bounces."""
    times_s = np.arange(round((hits + 1) * HIT_INTERVAL_S * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    force_n = np.zeros_like(times_s)
    for index in range(hits):
        start_s = (index + 0.5) * HIT_INTERVAL_S + random.uniform(-0.1, 0.1)
        peak_n = _PEAK_FORCE_N * random.uniform(0.7, 1.0)
        for delay_s, share in ((0, 1), (0.12, 0.4)) if index in double else ((0, 1),):
            pulse = slice(*np.searchsorted(times_s, (start_s + delay_s, start_s + delay_s + _PULSE_S)))
            force_n[pulse] += (
                share * peak_n * np.sin(np.pi * (times_s[pulse] - start_s - delay_s) / _PULSE_S) ** 2
            )
    return force_n


def hammer_test(
    ground: Ground, offsets_ft: Sequence[float], force_n: Array, random: np.random.Generator
) -> Array:
    """Columns of samples: the load cell, then a velocity sensor at each offset."""
    count = len(force_n)
    lines, frequencies_hz = fft.rfft(force_n), fft.rfftfreq(count, 1 / SAMPLE_RATE_HZ)
    velocities_m_s = [
        fft.irfft(lines * ground.mobility(frequencies_hz, offset_ft), count) + ground.ambient(count, random)
        for offset_ft in offsets_ft
    ]
    measured_n = force_n + random.normal(20, 5, count)
    return np.column_stack(
        [FORCE_PER_NEWTON * measured_n, *(VELOCITY_PER_M_S * each for each in velocities_m_s)]
    )


def true_fdl_db(speed_mph: float) -> Spectrum:
    """The simulated trains' force density: that of the UW report's, on standard track."""
    return in_all_bands(uw_site().force_density.terms_db("standard", speed_mph)[0])


def pass_by_test(
    ground: Ground,
    offsets_ft: Sequence[float],
    speeds_mph: Sequence[float],
    random: np.random.Generator,
    length_ft: float = TRAIN_LENGTH_FT,
) -> Array:
    """A column of velocity samples for each offset. Train n, from 1, is closest after n intervals."""
    slot = round(TRAIN_INTERVAL_S * SAMPLE_RATE_HZ)
    times_s = (np.arange(slot) - slot / 2) / SAMPLE_RATE_HZ
    columns = []
    for offset_ft in offsets_ft:
        velocity_m_s = ground.ambient((len(speeds_mph) + 1) * slot, random)
        for index, speed_mph in enumerate(speeds_mph):
            fdl_db, middles_ft = true_fdl_db(speed_mph), times_s * speed_mph * FT_S_PER_MPH
            train_m_s = sum(
                band_noise({band_hz: fdl_db[band_hz]}, slot, SAMPLE_RATE_HZ, random)
                * np.sqrt(ground.line_energy(band_hz, offset_ft, middles_ft, length_ft))
                for band_hz in BANDS_HZ
            )
            start = index * slot + slot // 2
            velocity_m_s[start : start + slot] += train_m_s * fade(slot, slot // 8)
        columns.append(VELOCITY_PER_M_S * velocity_m_s)
    return np.column_stack(columns)


def write_wav(path: Path, samples: Array) -> None:
    soundfile.write(path, samples, SAMPLE_RATE_HZ, subtype="FLOAT")


def write_tutorial(folder: Path, random: np.random.Generator) -> None:
    """Two boreholes, a pass-by test, a later record in a building, and the tables that a user would type."""
    (folder / "site").mkdir(parents=True, exist_ok=True)
    ground = Ground()
    for name, vs_m_s in (("b1", 530.0), ("b2", 570.0)):
        force_n = hammer_force(40, random, double=(6, 21))
        samples = hammer_test(Ground(vs_m_s=vs_m_s), (25, 50, 100, 150, 200, 300, 400), force_n, random)
        write_wav(folder / f"{name}.wav", samples)
    speeds_mph = (30, 30, 30, 30, 45, 45, 45, 45)
    write_wav(folder / "passages.wav", pass_by_test(ground, (50, 100), speeds_mph, random))
    write_wav(folder / "optics.wav", pass_by_test(ground, (120,), (30, 30), random))
    log = [
        (number * TRAIN_INTERVAL_S, speed_mph, "northbound" if number % 2 else "southbound")
        for number, speed_mph in enumerate(speeds_mph, 1)
    ]
    limits_hz = bands_between(4, 80)
    tables = {
        "log.csv": csv_text(("time_s", "speed_mph", "direction"), log),
        "profile.csv": csv_text(
            ("thickness_m", "vs_m_s", "vp_m_s", "density_kg_m3", "q"),
            [(3, 400, 900, 1900, 20), (None, 550, 1350, 2100, 25)],
        ),
        "site/buildings.csv": csv_text(
            ("building", "name", "chainage_ft", "offset_ft", "depth_ft"),
            [("optics", "Optics Laboratory", 1000, 120, 100), ("imaging", "Imaging Centre", 1800, 700, 100)],
        ),
        "site/thresholds.csv": csv_text(
            ("building", *(f"{band_hz:g}" for band_hz in limits_hz)),
            [(building, *[42] * len(limits_hz)) for building in ("optics", "imaging")],
        ),
    }
    for name, text in tables.items():
        (folder / name).write_text(text, encoding="utf-8")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write simulated hammer tests and passages for the tutorial."
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    parser.add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> int:
    if arguments.folder.is_file() or any(arguments.folder.glob("*")):
        raise InputError(f"{arguments.folder} is not an empty folder, and nothing is overwritten")
    write_tutorial(arguments.folder, np.random.default_rng(arguments.seed))
    return 0


if __name__ == "__main__":
    sys.exit(run_alone(add_arguments, run))
