"""What the record knows of the hub's clock, and so how old its contents really are."""

import sqlite3
from typing import NamedTuple

from groundwatch.core.times import DAY_NS

HOLD_NS = DAY_NS
"""After a jump, nothing expires for this long."""
_NEVER_NS = -(2**62)


class ClockReading(NamedTuple):
    """The hub's clock when the hub last read it."""

    time_ns: int
    running: bool
    """False once the hub has stopped in good order."""


class Jump(NamedTuple):
    """A sudden step of the hub's clock, forwards or back."""

    from_ns: int
    to_ns: int

    @property
    def size_ns(self) -> int:
        return self.to_ns - self.from_ns


def last_sighting(connection: sqlite3.Connection) -> ClockReading | None:
    row = connection.execute("SELECT seen_ns, running FROM hub_clock").fetchone()
    return ClockReading(row[0], bool(row[1])) if row else None


def clock_jumps(connection: sqlite3.Connection) -> list[Jump]:
    """In the order in which they happened."""
    return [
        Jump(*row) for row in connection.execute("SELECT from_ns, to_ns FROM clock_jumps ORDER BY number")
    ]


def save_clock(connection: sqlite3.Connection, sighting: ClockReading, jumps: list[Jump]) -> None:
    connection.execute("INSERT OR REPLACE INTO hub_clock VALUES (1, ?, ?)", sighting)
    if jumps != clock_jumps(connection):
        connection.execute("DELETE FROM clock_jumps")
        connection.executemany("INSERT INTO clock_jumps VALUES (NULL, ?, ?)", jumps)


def is_held(jumps: list[Jump], now_ns: int) -> bool:
    return bool(jumps) and now_ns - jumps[-1].to_ns < HOLD_NS


def expired_before_ns(connection: sqlite3.Connection, now_ns: int, age_ns: int) -> int:
    """The time before which data is surely older than `age_ns`, even if the hub's clock has jumped.

    `now_ns` counts only as far as the hub has seen its clock get, so a jump can't act before it is noticed.
    """
    seen, jumps = last_sighting(connection), clock_jumps(connection)
    if seen and is_held(jumps, seen.time_ns):
        return _NEVER_NS
    time_ns = min(now_ns, seen.time_ns) if seen else now_ns
    for jump in sorted(jumps, key=lambda each: -each.to_ns):
        if jump.from_ns < min(time_ns, jump.to_ns) and time_ns - age_ns < jump.to_ns:
            time_ns, age_ns = jump.from_ns, age_ns - max(time_ns - jump.to_ns, 0)
    return time_ns - age_ns
