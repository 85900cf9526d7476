"""A year's worth of events that are as hard to store as a hub's own.

The hub's pipeline measures a few simulated trains at every building. Those events are then repeated with new
ids and times. Each event is packed by itself, so the repeats save no space.
"""

import json
import re
import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.scorecard.line import RATE_HZ, monitored_campus, monitoring
from groundwatch.analysis.events import derived_id
from groundwatch.core.times import SECOND_NS
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT, campus_of
from groundwatch.storage.documents import json_in
from groundwatch.storage.packing.frame import pack

_SEED = 1
"""The packing's dictionary was trained on other seeds."""
_SIMULATED_S, _SETTLED_S = 1600, 700
"""Earlier trains have less ambient behind them, and so fewer spectra."""
_TIME = re.compile(rb'(?<=_ns":)([1-9][0-9]+)')

Row = dict[str, Any]
"""Of the table `events`."""


@dataclass(frozen=True)
class Passage:
    """One train at one building, with times that count from the second in which it reached the first."""

    row: Row
    text: bytes
    """Its JSON, with %d for each of `times_ns`."""
    times_ns: tuple[int, ...]

    def row_at(self, time_ns: int) -> Row:
        row = self.row | {name: self.row[name] + time_ns for name in ("start_ns", "end_ns", "centre_ns")}
        row |= {"id": derived_id(row["channel"], time_ns), "run_id": derived_id("run", time_ns)}
        text = self.text % tuple([each + time_ns for each in self.times_ns])
        for name in ("id", "run_id"):
            text = text.replace(self.row[name].encode(), row[name].encode(), 1)
        return row | {"document": pack(text)}


def _passage(row: Row, origin_ns: int) -> Passage:
    parts = _TIME.split(json_in(row["document"]).replace(b"%", b"%%"))
    times_ns = {name: row[name] - origin_ns for name in ("start_ns", "end_ns", "centre_ns")}
    return Passage(
        row | times_ns, b"%d".join(parts[::2]), tuple(int(each) - origin_ns for each in parts[1::2])
    )


def simulated_trains(buildings: Sequence[str]) -> list[list[Passage]]:
    """For each train, its passage at every building."""
    names, runs = (*buildings, *SENTINELS_FT), defaultdict(list)
    campus = campus_of(names, uw_site(), seed=_SEED, sample_rate_hz=RATE_HZ)
    with (
        monitoring(campus, monitored_campus(campus, uw_site(), names), _SIMULATED_S) as record,
        record.database.reading() as connection,
    ):
        connection.row_factory = sqlite3.Row
        for row in connection.execute(
            "SELECT * FROM events WHERE run_id NOT NULL AND centre_ns > ?"
            " AND building IN (SELECT value FROM json_each(?)) ORDER BY centre_ns",
            (_SETTLED_S * SECOND_NS, json.dumps(buildings)),
        ):
            runs[row["run_id"]].append(dict(row))
    return [
        [_passage(row, rows[0]["centre_ns"] // SECOND_NS * SECOND_NS) for row in rows]
        for rows in runs.values()
        if len(rows) == len(buildings)
    ]


def rows_of(trains: Sequence[Sequence[Passage]], times_ns: Sequence[int]) -> list[Row]:
    """A train at each of the times, taken in turn."""
    return [
        passage.row_at(time_ns)
        for number, time_ns in enumerate(times_ns)
        for passage in trains[number % len(trains)]
    ]
