"""One channel's levels in one choice of bands: its seconds, and the minutes and hours rolled up from them."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.core.times import HOUR_S
from groundwatch.storage.levels.sums import ABSENT, Integers, LevelSums, Packed

MINUTE_S = 60


@dataclass(frozen=True)
class Series:
    """Reads and writes one channel's stored levels in one choice of bands.

    It is valid within the transaction that it was read in. Periods run from `first` up to `stop`, in seconds.
    """

    connection: sqlite3.Connection
    id: int
    bands_hz: tuple[float, ...]
    end_second: int

    def stays_open(self, first: int, stop: int) -> bool:
        """Whether new seconds only go on with the unfinished minute, or begin the next one."""
        minute = first // MINUTE_S
        goes_on = self.end_second % MINUTE_S == 0 or self.end_second // MINUTE_S == minute
        return first >= self.end_second and stop // MINUTE_S == minute and goes_on

    def add(self, first: int, packed: Packed, *, replace: bool) -> None:
        stop = first + len(packed)
        if self.stays_open(first, stop):
            add_open_seconds(self.connection, [(self, first, packed.tobytes())])
            return
        self._merge(first, packed, replace=replace)
        if stop > self.end_second:
            self.connection.execute("UPDATE level_series SET end_second = ? WHERE id = ?", (stop, self.id))

    def give_way(self, first: int, stop: int, successor: "Series") -> None:
        """Forgets a period that has been measured again in other bands."""
        self._merge(first, np.full((stop - first, len(self.bands_hz)), ABSENT, "<i2"), replace=True)
        # A minute whose seconds have expired can only go whole, once its successor is as complete.
        self.connection.execute(
            "DELETE FROM rolled_levels AS old WHERE series = ?1 AND step_s = 60 AND second > ?2 - 60"
            " AND second < ?3 AND NOT EXISTS"
            " (SELECT 1 FROM second_levels WHERE series = ?1 AND minute = old.second / 60) AND seconds <="
            " (SELECT seconds FROM rolled_levels WHERE series = ?4 AND step_s = 60 AND second = old.second)",
            (self.id, first, stop, successor.id),
        )
        self._roll_hours(first, stop)

    def mend_after_loss(self, first: int, stop: int) -> None:
        """Brings the hours and the series' end up to date after these whole minutes were deleted.

        A series with nothing left goes too.
        """
        self._roll_hours(first, stop)
        if not first < self.end_second <= stop:
            return
        (last,) = self.connection.execute(
            "SELECT max(second) FROM rolled_levels WHERE series = ? AND step_s = 60", (self.id,)
        ).fetchone()
        if last is None:
            self.connection.execute("DELETE FROM level_series WHERE id = ?", (self.id,))
        else:
            # That minute is closed. Ending within it would open it a second time.
            self.connection.execute(
                "UPDATE level_series SET end_second = ? WHERE id = ?", (last + MINUTE_S, self.id)
            )

    def seconds(self, first: int, stop: int) -> tuple[Integers, Packed]:
        """The stored seconds in order: their times and their levels."""
        minutes, packed = self._minutes(first, stop)
        open_second, open_packed = self.open_seconds(first, stop)
        second = np.concatenate([(minutes[:, None] * MINUTE_S + np.arange(MINUTE_S)).ravel(), open_second])
        packed = np.concatenate([packed.reshape(-1, len(self.bands_hz)), open_packed])
        wanted = (second >= first) & (second < stop) & (packed[:, 0] != ABSENT)
        return second[wanted], packed[wanted]

    def open_seconds(self, first: int, stop: int) -> tuple[Integers, Packed]:
        """The seconds of the unfinished minute, which no roll-up holds yet."""
        (second,), packed = self._rows(
            ("second",),
            "centi_vdb FROM open_levels WHERE series = ? AND second IN (SELECT value FROM json_each(?))",
            json.dumps([second for second in self._open_minute if first <= second < stop]),
        )
        return second, packed.reshape(-1, len(self.bands_hz))

    def rolled(self, step_s: int, first: int, stop: int) -> LevelSums:
        """The minutes or hours that start in the period."""
        (second, seconds), summaries = self._rows(
            ("second", "seconds"),
            "summary AS centi_vdb FROM rolled_levels"
            " WHERE series = ? AND step_s = ? AND second >= ? AND second < ?",
            *(step_s, first, stop),
        )
        return LevelSums.of_summaries(second, seconds, summaries.reshape(-1, 3 * len(self.bands_hz)))

    def rolled_in(self, step_s: int, periods: Sequence[tuple[int, int]]) -> LevelSums:
        """Like `rolled`, for several periods in one query. What lies in two of them comes once."""
        (second, seconds), summaries = self._rows(
            ("second", "seconds"),
            "summary AS centi_vdb FROM json_each(?2) CROSS JOIN rolled_levels"
            " WHERE series = ?1 AND step_s = ?3"
            " AND second >= json_extract(value, '$[0]') AND second < json_extract(value, '$[1]')"
            " GROUP BY second",
            *(json.dumps(periods), step_s),
        )
        return LevelSums.of_summaries(second, seconds, summaries.reshape(-1, 3 * len(self.bands_hz)))

    def expired_minutes(self, first: int, stop: int) -> list[int]:
        """The starts of the period's minutes that are left only as a roll-up."""
        (found,) = self.connection.execute(
            "SELECT json_group_array(second) FROM rolled_levels WHERE series = ?1 AND step_s = 60"
            " AND second > ?2 - 60 AND second < ?3"
            " AND NOT EXISTS (SELECT 1 FROM second_levels WHERE series = ?1 AND minute = second / 60)",
            (self.id, first, stop),
        ).fetchone()
        return sorted(json.loads(found))

    def first_second(self) -> int:
        """The start of the first minute of which anything is known."""
        (first,) = self.connection.execute(
            "SELECT min(second) FROM rolled_levels WHERE series = ? AND step_s = 60", (self.id,)
        ).fetchone()
        return self._open_minute.start if first is None else int(first)

    @property
    def _open_minute(self) -> range:
        return range(self.end_second - self.end_second % MINUTE_S, self.end_second)

    def _minutes(self, first: int, stop: int) -> tuple[Integers, Packed]:
        (minutes,), packed = self._rows(
            ("minute",),
            "centi_vdb FROM second_levels WHERE series = ? AND minute >= ? AND minute < ?",
            *(first // MINUTE_S, -(-stop // MINUTE_S)),
        )
        return minutes, packed.reshape(-1, MINUTE_S, len(self.bands_hz))

    def _rows(self, numbers: tuple[str, ...], source: str, *values: object) -> tuple[list[Integers], Packed]:
        """Columns of integers, and the blobs end to end, in the order of the first column.

        All arrive as one row, because sqlite3 releases the GIL for each row, and on a busy
        hub getting it back can take milliseconds.
        """
        *columns, digits = self.connection.execute(
            f"SELECT {', '.join(f'json_group_array({name})' for name in numbers)},"
            f" group_concat(hex(centi_vdb), '') FROM (SELECT {', '.join(numbers)}, {source})",
            (self.id, *values),
        ).fetchone()
        integers = [np.array(json.loads(column), dtype=np.int64) for column in columns]
        packed = np.frombuffer(bytes.fromhex(digits or ""), dtype="<i2")
        order = np.argsort(integers[0], kind="stable")
        return [column[order] for column in integers], packed.reshape(len(order) or 1, -1)[order]

    def _merge(self, first: int, packed: Packed, *, replace: bool) -> None:
        """Closes the open minute and writes these seconds, in one pass where the two adjoin."""
        waiting = self._open_minute
        second, rows = self.open_seconds(waiting.start, waiting.stop)
        self.connection.execute(
            "DELETE FROM open_levels WHERE series = ? AND second IN (SELECT value FROM json_each(?))",
            (self.id, json.dumps(second.tolist())),
        )
        new = np.arange(first, first + len(packed))
        if first // MINUTE_S == waiting.start // MINUTE_S and first >= waiting.stop:
            self._write(np.concatenate([second, new]), np.concatenate([rows, packed]), replace=replace)
            return
        if len(second):
            self._write(second, rows, replace=False)
        self._write(new, packed, replace=replace)

    def _write(self, second: Integers, packed: Packed, *, replace: bool) -> None:
        first, stop = _whole(MINUTE_S, int(second[0]), int(second[-1]) + 1)
        table = np.full(((stop - first) // MINUTE_S, MINUTE_S, len(self.bands_hz)), ABSENT, dtype="<i2")
        stored_minutes, stored = self._minutes(first, stop)
        table[stored_minutes - first // MINUTE_S] = stored
        rows, times = table.reshape(-1, len(self.bands_hz)), np.arange(first, stop)
        before = LevelSums.of_seconds(times, rows).in_steps(MINUTE_S).seconds if len(stored) else None
        wanted = replace | (rows[second - first, 0] == ABSENT)
        rows[second[wanted] - first] = packed[wanted]
        after = LevelSums.of_seconds(times, rows).in_steps(MINUTE_S)

        minutes = after.second // MINUTE_S
        changed = (table[:, :, 0] != ABSENT).any(axis=1)
        changed[stored_minutes - first // MINUTE_S] = True
        self.connection.executemany(
            "INSERT INTO second_levels VALUES (?, ?, ?)"
            " ON CONFLICT (series, minute) DO UPDATE SET centi_vdb = excluded.centi_vdb",
            [(self.id, int(minutes[row]), table[row].tobytes()) for row in np.flatnonzero(changed)],
        )
        # Where a minute's seconds expired, its roll-up knows of more than are stored now. It then stands
        # until as many have been written again.
        known = after.seconds if before is None else np.maximum(before, after.seconds)
        summaries = after.summaries()
        self.connection.executemany(
            "INSERT INTO rolled_levels VALUES (?, 60, ?, ?, ?) ON CONFLICT (series, step_s, second) DO UPDATE"
            " SET seconds = excluded.seconds, summary = excluded.summary WHERE seconds <= ?",
            [
                (self.id, int(after.second[row]), int(after.seconds[row]), summaries[row].tobytes(), most)
                for row, most in zip(np.flatnonzero(changed), known[changed].tolist(), strict=True)
            ],
        )
        self._roll_hours(first, stop)

    def _roll_hours(self, first: int, stop: int) -> None:
        first, stop = _whole(HOUR_S, first, stop)
        hours = self.rolled(MINUTE_S, first, stop).in_steps(HOUR_S)
        self.connection.execute(
            "DELETE FROM rolled_levels WHERE series = ? AND step_s = 3600 AND second >= ? AND second < ?",
            (self.id, first, stop),
        )
        rows = zip(hours.second.tolist(), hours.seconds.tolist(), hours.summaries(), strict=True)
        self.connection.executemany(
            "INSERT INTO rolled_levels VALUES (?, 3600, ?, ?, ?)",
            [(self.id, second, seconds, summary.tobytes()) for second, seconds, summary in rows],
        )


def add_open_seconds(connection: sqlite3.Connection, parts: Sequence[tuple[Series, int, bytes]]) -> None:
    """Adds seconds to the unfinished minutes of many series at once.

    Each part is a series that `stays_open`, the first of its new seconds, and their packed levels.
    """
    rows, ends = [], []
    for series, second, packed in parts:
        width = 2 * len(series.bands_hz)
        rows += [
            (second + at // width, series.id, packed[at : at + width]) for at in range(0, len(packed), width)
        ]
        ends.append((second + len(packed) // width, series.id))
    connection.executemany("INSERT INTO open_levels VALUES (?, ?, ?)", rows)
    connection.executemany("UPDATE level_series SET end_second = ? WHERE id = ?", ends)


def _whole(step_s: int, first: int, stop: int) -> tuple[int, int]:
    return first - first % step_s, stop + -stop % step_s
