"""A made-up record of all 24 buildings over many days, written far faster than a hub would."""

import multiprocessing
import sqlite3
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from benchmarks.year_events import rows_of, simulated_trains
from groundwatch.acquisition.block import Block
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import SecondLevels
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import channel_id
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.events import get_event
from groundwatch.storage.retention import Retention
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import BANDS_HZ, SECOND_NS

BUILDINGS = tuple(uw_site().buildings)
DAY_S = 86_400
TRAINS_A_DAY = 400
_HEADWAY_S = DAY_S // TRAINS_A_DAY
_WAVEFORM_S = 60
_DAYS_PER_TRANSACTION = 30
"""Each commit rewrites most of the two indexes that are not in order of time."""
_Day = TypeVar("_Day")


def _told(days: Sequence[_Day], what: str) -> Iterable[_Day]:
    """A progress bar on a terminal, and a line now and then in a log."""
    return tqdm(days, what, unit="day", mininterval=0.5 if sys.stderr.isatty() else 30)


def _write_levels(database: Database, end_s: int, days: int, rng: np.random.Generator) -> None:
    """The last day as a hub writes it, and copies of its rows for the days before."""
    level_vdb = rng.normal(27, 1, (DAY_S, len(BANDS_HZ)))
    with database.transaction() as connection:
        for building in BUILDINGS:
            add_levels(
                connection,
                [SecondLevels(channel_id(building), (end_s - DAY_S) * SECOND_NS, BANDS_HZ, level_vdb)],
            )
    for day in _told(range(days - 1, 0, -1), "Writing levels"):
        with database.transaction() as connection:
            connection.execute(
                "INSERT INTO rolled_levels SELECT series, step_s, second - ?, seconds, summary"
                " FROM rolled_levels WHERE series IN (SELECT id FROM level_series)"
                " AND step_s IN (60, 3600) AND second >= ?",
                (day * DAY_S, end_s - DAY_S),
            )
            if day < Retention.second_level_days:
                connection.execute(
                    "INSERT INTO second_levels SELECT series, minute - ?, centi_vdb FROM second_levels"
                    " WHERE series IN (SELECT id FROM level_series) AND minute >= ?",
                    (day * DAY_S // 60, (end_s - DAY_S) // 60),
                )


def _write_events(database: Database, times_ns: range) -> None:
    """Other processes pack them. They are added in order of time, so the indexes fill as a hub's do."""
    print("Simulating trains at every building", file=sys.stderr)
    trains = simulated_trains(BUILDINGS)
    days = [times_ns[first : first + TRAINS_A_DAY] for first in range(0, len(times_ns), TRAINS_A_DAY)]
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        packed = zip(_told(days, "Writing events"), pool.imap(partial(rows_of, trains), days), strict=True)
        for _ in range(0, len(days), _DAYS_PER_TRANSACTION):
            with database.transaction() as connection:
                for _, rows in islice(packed, _DAYS_PER_TRANSACTION):
                    marks = ", ".join(f":{name}" for name in rows[0])
                    connection.executemany(f"INSERT INTO events VALUES ({marks})", rows)


def write_record(folder: DataFolder, end_s: int, days: int, waveforms: int) -> list[Event]:
    """Ends at `end_s`, a whole hour. Gives so many events from all over it, which also have a waveform."""
    rng = np.random.default_rng(0)
    times_ns = range((end_s - days * DAY_S + 20) * SECOND_NS, end_s * SECOND_NS, _HEADWAY_S * SECOND_NS)
    count = len(times_ns) * len(BUILDINGS)
    with closing(Database(folder.database_path)) as database:
        with database.transaction() as connection:
            # The index of the ids is written all over, and doesn't fit into a hub's cache.
            connection.execute("PRAGMA cache_size = -500000")
        _write_levels(database, end_s, days, rng)
        _write_events(database, times_ns)
        with database.reading() as connection:
            chosen = [
                get_event(
                    connection,
                    *connection.execute("SELECT id FROM events WHERE rowid = ?", (row,)).fetchone(),
                )
                for row in sorted((1 + rng.choice(count, min(waveforms, count), replace=False)).tolist())
            ]
    samples = rng.normal(0, 1e-3, _WAVEFORM_S * 1000).astype(np.float32)
    with closing(Archive(folder.waveforms_path)) as archive:
        for event in chosen:
            archive.append(
                [Block(event.channel, event.centre_ns - _WAVEFORM_S // 2 * SECOND_NS, 1000, samples)]
            )
    return chosen


def event_bytes(connection: sqlite3.Connection) -> dict[str, int]:
    """The space that the table `events` takes on disk, and that of each of its indexes."""
    names = connection.execute("SELECT name FROM sqlite_master WHERE tbl_name = 'events'").fetchall()
    size = "SELECT pgsize FROM dbstat WHERE name = ? AND aggregate = 1"
    return {name: connection.execute(size, (name,)).fetchone()[0] for (name,) in names}
