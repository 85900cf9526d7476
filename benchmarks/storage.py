"""What storing costs at 5, 50 and 500 channels, and how fast it is read back."""

import argparse
import resource
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.bands import DEFAULT_RANGE_HZ, bands_between
from groundwatch.analysis.findings import Findings, SecondLevels
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import oldest, queue_findings, settle
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.levels.seconds import add_levels, expire_seconds
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
DAY_S = 86_400
START_NS = 1_767_225_600 * S
RATE_HZ = 1000
BANDS_HZ = bands_between(*DEFAULT_RANGE_HZ)
CHANNELS_PER_BATCH = 25
FOLD_EVERY_S = 30
RANDOM = np.random.default_rng(0)


def blocks(channel: str, samples: np.ndarray, first: int, stop: int, *, steered: bool) -> Iterator[Block]:
    """With `steered`, every block starts off the last one's end, as behind a clock that is 100 ppm slow."""
    period_ns = S // RATE_HZ + 100 * steered
    for sample in range(first, stop, len(samples)):
        yield Block(channel, START_NS + sample * period_ns, RATE_HZ, samples)


def levels(channel: str, second: int, seconds: int) -> SecondLevels:
    return SecondLevels(
        channel, START_NS + second * S, BANDS_HZ, RANDOM.normal(30, 3, (seconds, len(BANDS_HZ)))
    )


def size_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def archive_cost(folder: Path, channels: int, seconds: int, samples: np.ndarray, *, steered: bool) -> float:
    """The share of a core, once every channel has its codes and its file."""
    names = [f"c{number}.z" for number in range(channels)]
    with closing(Archive(folder)) as archive:
        archive.append([Block(name, START_NS, RATE_HZ, samples) for name in names])
        archive.fold()
        began_s = time.process_time()
        for count, block in enumerate(
            blocks("", samples, RATE_HZ, (seconds + 1) * RATE_HZ, steered=steered), 1
        ):
            for first in range(0, channels, CHANNELS_PER_BATCH):
                batch = names[first : first + CHANNELS_PER_BATCH]
                archive.append([Block(name, block.start_ns, RATE_HZ, samples) for name in batch])
            if count * len(samples) % (FOLD_EVERY_S * RATE_HZ) == 0:
                archive.fold()
    return (time.process_time() - began_s) / seconds


def record_cost(folder: Path, channels: int, seconds: int) -> float:
    """The share of a core for levels, their roll-ups, and their lines through the outbox."""
    names = [f"c{number}.z" for number in range(channels)]
    with closing(Database(folder / "record.sqlite")) as database:
        with database.transaction() as connection:
            add_levels(connection, (levels(name, 0, 1800) for name in names))
        began_s = time.process_time()
        for second in range(1800, 1800 + seconds):
            with database.transaction() as connection:
                for name in names:
                    findings = Findings(levels=[levels(name, second, 1)])
                    add_levels(connection, findings.levels)
                    queue_findings(connection, findings, "wilcox")
            with database.reading() as connection:
                batch = oldest(connection, channels)
            with database.transaction() as connection:
                settle(connection, batch, [])
        return (time.process_time() - began_s) / seconds


@contextmanager
def levels_arriving(database: Database, second: int) -> Iterator[None]:
    """Fifty channels, at ten times their real pace."""
    done = threading.Event()

    def arrive(second: int) -> None:
        while not done.wait(0.1):
            with database.transaction() as connection:
                add_levels(connection, [levels(f"c{number}.z", second, 1) for number in range(50)])
            second += 1

    thread = threading.Thread(target=arrive, args=(second,))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def report_time(what: str, work: Callable[[], object]) -> None:
    times_s = []
    for _ in range(20):
        wall_s, cpu_s = time.perf_counter(), time.thread_time()
        work()
        times_s.append((time.thread_time() - cpu_s, time.perf_counter() - wall_s))
    cpu_ms, wall_ms = 1000 * np.percentile(times_s, 95, axis=0)
    print(f"{what:46} {cpu_ms:6.1f} ms of CPU, {wall_ms:6.1f} ms in all (95th percentile)")


def measure_writing(folder: Path, seconds: int) -> None:
    noise = RANDOM.normal(0, 1, RATE_HZ).astype(np.float32)
    print("channels  archive, 1 s blocks  archive, steered 0.25 s blocks  levels and outbox   (% of a core)")
    for channels in (5, 50, 500):
        plain = archive_cost(folder / f"plain{channels}", channels, seconds, noise, steered=False)
        steered = archive_cost(folder / f"steered{channels}", channels, seconds, noise[:250], steered=True)
        record = record_cost(folder / f"record{channels}", channels, seconds)
        print(f"{channels:8} {100 * plain:20.1f} {100 * steered:31.1f} {100 * record:18.1f}")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")
    archive_cost(folder / "counts5", 5, seconds, (100 * noise).astype(np.int32), steered=False)
    for what, name in (
        ("float32", "plain"),
        ("float32, steered", "steered"),
        ("integers, 100 rms", "counts"),
    ):
        print(f"a channel-day of {what}: {size_mb(folder / f'{name}5') / 5 * DAY_S / (seconds + 1):.0f} MB")


def measure_waveform_reading(folder: Path) -> None:
    noise, noon_ns = RANDOM.normal(0, 1, 250).astype(np.float32), START_NS + DAY_S // 2 * S
    for channel, steered in (("plain", False), ("steered", True)):
        with closing(Archive(folder)) as archive:
            for hour in range(24):
                first = hour * 3600 * RATE_HZ
                archive.append(blocks(channel, noise, first, first + 3600 * RATE_HZ, steered=steered))
        report_time(
            f"two minutes of waveform at noon, {channel}",
            lambda archive=archive, channel=channel: list(archive.read(channel, noon_ns, noon_ns + 120 * S)),
        )


def measure_level_reading(folder: Path, days: int) -> None:
    with closing(Database(folder / "record.sqlite")) as database:
        for day in range(days):
            with database.transaction() as connection:
                add_levels(connection, [levels("c0.z", day * DAY_S, DAY_S)])
                expire_seconds(connection, START_NS + (day - 29) * DAY_S * S, 10**6)
        history, end_ns = LevelHistory(database, None), START_NS + days * DAY_S * S
        spans_s = {
            "a minute": 60,
            "an hour": 3600,
            "8 hours": 28_800,
            "20 days": 20 * DAY_S,
            "all": days * DAY_S,
        }
        with levels_arriving(database, days * DAY_S):
            for what, span_s in spans_s.items():
                report_time(
                    f"levels in 1000 steps, {what}",
                    lambda span_s=span_s: history.grid("c0.z", end_ns - span_s * S, end_ns, 1000),
                )
    print(f"{days} days of one channel's levels, the last 30 by the second: {size_mb(folder):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120, help="of samples for each channel")
    parser.add_argument("--days", type=int, default=365, help="of levels")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure_writing(Path(folder), arguments.seconds)
        measure_waveform_reading(Path(folder, "day"))
        measure_level_reading(Path(folder, "year"), arguments.days)


if __name__ == "__main__":
    main()
