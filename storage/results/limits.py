"""Which limits held for each channel, and when."""

import sqlite3

from groundwatch.analysis.channel_setup import ChannelSetup, DatedLimits
from groundwatch.storage.documents import Documents

_LIMITS = Documents(DatedLimits)


def add_limits(connection: sqlite3.Connection, setup: ChannelSetup, limits: DatedLimits) -> None:
    connection.execute(
        "INSERT INTO limits (channel, building, document) VALUES (?, ?, ?)",
        (setup.channel, setup.building, _LIMITS.dump(limits)),
    )


def stored_limits(connection: sqlite3.Connection, setup: ChannelSetup) -> list[DatedLimits]:
    """Of the channel in this building, in the order in which they were entered."""
    rows = connection.execute(
        "SELECT document FROM limits WHERE channel = ? AND building IS ? ORDER BY number",
        (setup.channel, setup.building),
    )
    return list(_LIMITS.load_all(rows))
