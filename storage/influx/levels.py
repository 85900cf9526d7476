"""One-second levels read back from InfluxDB, which adds them up step by step."""

import numpy as np

from groundwatch.core.times import SECOND_NS
from groundwatch.storage.influx.lines import band_field, tag_value
from groundwatch.storage.influx.server import InfluxError, InfluxServer, literal
from groundwatch.storage.levels.sums import LN_ENERGY_PER_DB, LevelSums


def read_influx_levels(
    server: InfluxServer, channel: str, bands_hz: tuple[float, ...], steps: range
) -> tuple[tuple[float, ...], LevelSums]:
    """Reads a channel's levels: the bands that have any in the period, and a row for each step that has.

    `steps` holds the steps' starts in seconds. The last step ends at its `stop`.
    """
    period = f"time >= {steps.start * SECOND_NS} AND time < {steps.stop * SECOND_NS}"
    # A statement for each band, because InfluxDB runs a whole subquery again for every total taken of it.
    statements = [
        f"SELECT sum(e), max(e), count(e) FROM (SELECT exp({band_field(band)} * {LN_ENERGY_PER_DB}) AS e"
        f" FROM levels WHERE channel = {literal(tag_value(channel))})"
        f" WHERE {period} GROUP BY time({steps.step}s, {steps.start % steps.step}s) fill(none)"
        for band in bands_hz
    ]
    replies = server.query(statements)
    try:
        tables = {
            band: np.array(rows, dtype=np.float64).reshape(len(rows), 4)
            for band, rows in zip(bands_hz, replies, strict=True)
            if rows
        }
        totals = np.full((3, len(steps), len(tables)), np.nan)
        for column, table in enumerate(tables.values()):
            step = np.rint((table[:, 0] / SECOND_NS - steps.start) / steps.step).astype(np.int64)
            totals[:, step, column] = table[:, 1:].T
    except (TypeError, ValueError, IndexError):
        raise InfluxError("the reply to a query for levels is not the table that was asked for") from None
    measured = (totals[2] > 0).any(axis=1)
    energy, highest, counts = totals[:, measured]
    seconds = np.nan_to_num(counts).astype(np.int64)
    second, max_vdb = np.array(steps, dtype=np.int64)[measured], 10 * np.log10(highest)
    return tuple(tables), LevelSums(
        second, seconds.max(axis=1, initial=0), np.nan_to_num(energy), max_vdb, seconds
    )
