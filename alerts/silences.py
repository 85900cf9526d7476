"""Starting a silence, which also covers exceedances that are already held."""

import sqlite3

from groundwatch.storage.mail.intake import add_arrivals
from groundwatch.storage.mail.items import held_events
from groundwatch.storage.mail.silences import Silence, add_silence


def start_silence(
    connection: sqlite3.Connection, building: str | None, start_ns: int, end_ns: int, reason: str, author: str
) -> Silence:
    add_arrivals(connection, held_events(connection))
    return add_silence(connection, building, start_ns, end_ns, reason, author)
