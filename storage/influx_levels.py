"""One-second levels read back from InfluxDB, which adds them up step by step."""

import numpy as np

from storage.influx_lines import band_field, tag_value
from storage.influx_server import InfluxError, InfluxServer
from storage.level_sums import LN_ENERGY_PER_DB, LevelSums
from storage.levels import SECOND_NS


def read_influx_levels(
    server: InfluxServer, channel: str, bands_hz: tuple[float, ...], steps: range
) -> tuple[tuple[float, ...], LevelSums]:
    """Those of the bands that have any level in the period, and a row for each step that has one.

    `steps` holds the steps' starts in seconds. The last step ends at its `stop`.
    """
    fields = [band_field(band) for band in bands_hz]
    energies = ", ".join(f"exp({field} * {LN_ENERGY_PER_DB}) AS {field}" for field in fields)
    totals = ", ".join(f"{total}({field})" for total in ("sum", "max", "count") for field in fields)
    period = f"time >= {steps.start * SECOND_NS} AND time < {steps.stop * SECOND_NS}"
    rows = server.query(
        f"SELECT {totals} FROM (SELECT {energies} FROM levels WHERE channel = $channel AND {period})"
        f" WHERE {period} GROUP BY time({steps.step}s, {steps.start % steps.step}s) fill(none)",
        channel=tag_value(channel),
    )
    try:
        table = np.array(rows, dtype=np.float64).reshape(len(rows), 1 + 3 * len(fields))
    except (TypeError, ValueError):
        raise InfluxError("the reply to a query for levels is not the table that was asked for") from None
    second = np.rint(table[:, 0] / SECOND_NS).astype(np.int64)
    energy, highest, counts = np.split(table[:, 1:], 3, axis=1)
    found = np.flatnonzero((counts > 0).any(axis=0))
    seconds = np.nan_to_num(counts[:, found]).astype(np.int64)
    max_vdb = 10 * np.log10(highest[:, found])
    sums = LevelSums(
        second, seconds.max(axis=1, initial=0), np.nan_to_num(energy[:, found]), max_vdb, seconds
    )
    return tuple(bands_hz[column] for column in found), sums
