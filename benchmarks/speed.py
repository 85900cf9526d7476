"""The filters and `analyze` beside their peers, and start-up times. Run: python -m benchmarks.speed

All take the same samples, the same 20 bands and twelve-pole filters. Times are CPU times, the best of three.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pyfar
import pyoctaveband
import soundfile
from scipy import signal

from groundwatch.analysis.bands import bands_between, edges_hz
from groundwatch.analysis.filters.band_filter import BandFilter
from groundwatch.analysis.filters.design import design_filters
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.simulators.sensors import ACCELEROMETER

RATE_HZ, HOUR, BLOCK = 1000, 3_600_000, 250
BANDS_HZ = bands_between(2, 160)
SECTIONS = [signal.butter(6, edges_hz(band), "bandpass", fs=RATE_HZ, output="sos") for band in BANDS_HZ]
GROUNDWATCH = (sys.executable, "-m", "groundwatch")


def cpu_s(work, *arguments, tries=3):
    def once():
        began_s = time.process_time() + sum(os.times()[2:4])
        work(*arguments)
        return time.process_time() + sum(os.times()[2:4]) - began_s

    return min(once() for _ in range(tries))


def blocks(samples, length):
    return (samples[first : first + length] for first in range(0, len(samples), length))


def ours(samples, length):
    """It also corrects for the sensor, finds the peak, and aligns the bands in time."""
    band_filter = BandFilter(design_filters(ACCELEROMETER, RATE_HZ, BANDS_HZ), RATE_HZ, 0, samples[0])
    for block in blocks(samples, length):
        band_filter.feed(block)
        band_filter.take_frames(final=False)


def scipy_filtering(samples):
    for sections in SECTIONS:
        signal.sosfilt(sections, samples)


def scipy_levels(samples, length):
    states = [np.zeros((6, 2)) for _ in SECTIONS]
    for block in blocks(samples, length):
        for band, sections in enumerate(SECTIONS):
            filtered, states[band] = signal.sosfilt(sections, block, zi=states[band])
            filtered @ filtered


def pyoctaveband_levels(samples, length):
    streamed = {"stateful": True, "resample": False} if length < len(samples) else {}
    bank = pyoctaveband.OctaveFilterBank(RATE_HZ, fraction=3, order=6, limits=[1.9, 170], **streamed)
    for block in blocks(samples, length):
        levels, _ = bank.filter(block, detrend=False)
    assert len(levels) == len(BANDS_HZ)


def pyfar_levels(samples, _):
    bands = pyfar.dsp.filter.fractional_octave_bands(
        pyfar.Signal(samples, RATE_HZ), 3, frequency_range=(1.9, 170), order=6
    )
    assert len(np.mean(bands.time**2, axis=-1)) == len(BANDS_HZ)


def compare(title, samples, length, peers, target):
    hours = len(samples) / HOUR
    own_s = cpu_s(ours, samples, length) / hours
    peers_s = {peer.__name__.removesuffix("_levels"): cpu_s(peer, samples, length) / hours for peer in peers}
    beside = ", ".join(f"{name} {each:.2f}" for name, each in peers_s.items())
    print(
        f"{title}: {own_s:.3f} s a channel-hour ({beside}): {min(peers_s.values()) / own_s:.1f}× of {target}×"
    )


def run(*arguments):
    subprocess.run([*GROUNDWATCH, *map(str, arguments)], check=True, capture_output=True)


def wall_s(*arguments):
    def once():
        began_s = time.perf_counter()
        run(*arguments)
        return time.perf_counter() - began_s

    return min(once() for _ in range(3))


def whole_command(samples, folder):
    flags = (
        "--quantity",
        "acceleration",
        "--sensitivity",
        ACCELEROMETER.sensitivity,
        "--building",
        "wilcox",
        "--json",
    )
    scipy_s = sum(cpu_s(scipy_filtering, hour, tries=1) for hour in blocks(samples, HOUR))
    for channels in (1, 24):
        path = folder / "record.wav"
        soundfile.write(path, samples.reshape(channels, -1).T, RATE_HZ, "FLOAT")
        own_s = cpu_s(run, "analyze", path, *flags)
        print(
            f"analyze, {channels} × {24 // channels} h: {own_s:.1f} s, and "
            f"{wall_s('analyze', path, *flags):.1f} s on the wall (scipy's filtering {scipy_s:.1f}): "
            f"{scipy_s / own_s:.1f}× of 5×"
        )


def main():
    warnings.simplefilter("ignore")
    campus = campus_of(["wilcox"], uw_site(), seed=1)
    samples = np.concatenate([block.samples for block in campus.blocks(0, 24 * 3600 * 10**9)]).astype(
        np.float64
    )
    compare("A long record", samples[:HOUR], HOUR, (scipy_levels, pyoctaveband_levels, pyfar_levels), 20)
    compare("In 0.25 s blocks", samples[: HOUR // 6], BLOCK, (scipy_levels, pyoctaveband_levels), 200)
    silence = np.concatenate([samples[:1000], np.full(HOUR - 1000, samples[0])])
    print(f"An hour of silence: {cpu_s(ours, silence, HOUR):.3f} s")
    with tempfile.TemporaryDirectory() as folder:
        whole_command(samples, Path(folder))
    print(
        f"--help: {wall_s('--help'):.2f} s of 0.5 s; "
        f"predict campus: {wall_s('predict', 'campus'):.2f} s of 1 s"
    )


if __name__ == "__main__":
    main()
