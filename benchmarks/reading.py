"""Time and memory for reading one day and ten days of one channel, as miniSEED, WAV and text.

Each file is read in a process of its own. The files take up to 2 GB in the temporary folder.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import soundfile
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record

from groundwatch.acquisition.files import open_recordings

START_NS = 1_740_787_200 * 10**9


def hours(count: int, rate_hz: int) -> Iterator[tuple[int, NDArray[np.int32]]]:
    noise = np.random.default_rng(1).normal(0, 200, 3600 * rate_hz).astype(np.int32)
    return ((hour, noise) for hour in range(count))


def write_miniseed(path: Path, hour_count: int, rate_hz: int) -> None:
    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.sourceid, record.formatversion, record.samprate = "FDSN:XX_LAB__G_P_Z", 2, rate_hz
    with path.open("wb") as file:
        for hour, counts in hours(hour_count, rate_hz):
            record.starttime = START_NS + hour * 3600 * 10**9
            file.writelines(record.generate(counts, "i"))


def write_wav(path: Path, hour_count: int, rate_hz: int) -> None:
    with soundfile.SoundFile(path, "w", rate_hz, 1, "PCM_16", format="WAV") as file:
        for _, counts in hours(hour_count, rate_hz):
            file.write(counts.astype(np.int16))


def write_text(path: Path, hour_count: int, rate_hz: int) -> None:
    _, counts = next(hours(1, rate_hz))
    second = "".join(f"@.{row * 1000 // rate_hz:03},{counts[row] / 1e4:.4f}\n" for row in range(rate_hz))
    with path.open("w", encoding="utf-8") as file:
        file.write("time (s),z (mm/s)\n")
        file.writelines(second.replace("@", str(time_s)) for time_s in range(3600 * hour_count))


FORMATS = {"miniSEED": (write_miniseed, 1000), "WAV": (write_wav, 1000), "text": (write_text, 100)}


def read(path: Path) -> tuple[int, float, float]:
    """The samples read, the CPU seconds, and the most memory in MB that was seen between blocks."""
    process, began_s = psutil.Process(), time.process_time()
    [channel] = open_recordings([path], warn=print)
    count = most_bytes = 0
    for number, block in enumerate(channel.blocks()):
        count += len(block.samples)
        if number % 10 == 0:
            most_bytes = max(most_bytes, process.memory_info().rss)
    return count, time.process_time() - began_s, most_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=list(FORMATS))
    arguments = parser.parse_args()
    print("| Format | Days | File, MB | CPU, s | CPU a channel-hour, s | Memory, MB |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in arguments.formats:
        write, rate_hz = FORMATS[name]
        for days in arguments.days:
            with (
                tempfile.TemporaryDirectory() as folder,
                multiprocessing.get_context("spawn").Pool(1) as pool,
            ):
                write(path := Path(folder, "record"), 24 * days, rate_hz)
                count, cpu_s, memory_mb = pool.apply(read, (path,))
                assert count == days * 86_400 * rate_hz
                print(
                    f"| {name}, {rate_hz} Hz | {days} | {path.stat().st_size / 1e6:.0f} | {cpu_s:.2f} | "
                    f"{cpu_s / 24 / days:.3f} | {memory_mb:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
