"""Which building each channel stood in, and when."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ
from groundwatch.analysis.channel_setup import Place
from groundwatch.storage.documents import Documents


@dataclass(frozen=True)
class Role:
    """A channel's configuration, apart from its building and its calibration."""

    criteria: tuple[str, ...] = ()
    vertical: bool = True
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ
    window_s: float | None = None
    place: Place | None = None
    sentinel: bool = False


@dataclass(frozen=True)
class Stay:
    """A period in which a channel stood in one building. `until_ns` is None while it lasts."""

    channel: str
    since_ns: int
    until_ns: int | None
    building: str | None
    role: Role


_ROLES = Documents(Role)


def read_stays(connection: sqlite3.Connection) -> list[Stay]:
    """Each channel's in order of time."""
    rows = connection.execute("SELECT * FROM stays ORDER BY channel, since_ns")
    return [
        Stay(channel, since_ns, until_ns, building, (document and _ROLES.load(document)) or Role())
        for channel, since_ns, until_ns, building, document in rows
    ]


def save_stays(connection: sqlite3.Connection, stays: Iterable[Stay]) -> None:
    """In place of all that are stored."""
    connection.execute("DELETE FROM stays")
    connection.executemany(
        "INSERT INTO stays VALUES (?, ?, ?, ?, ?)",
        (
            (each.channel, each.since_ns, each.until_ns, each.building, _ROLES.dump(each.role))
            for each in stays
        ),
    )
