"""A list of anomalies as a table, the same from the API and from the command line."""

from collections.abc import Mapping, Sequence
from typing import Any

from groundwatch.analysis.display import significant
from groundwatch.analysis.levels import to_um_s


def marked_table(reply: Mapping[str, Any], first: Sequence[str]) -> tuple[list[str], list[list[Any]]]:
    """The header and rows: the marks' keys that `first` names, their grade and size, and the user's columns.

    A user's column whose name is taken gets `your_` in front.
    An older hub's reply leaves the newer cells empty.
    """
    ours = [*first, "grade", "level_vdb", "band_hz", *["level_um_s"] * (reply.get("units") == "metric")]
    header = list(ours)
    for name in reply.get("columns", ()):
        while name in header:
            name = f"your_{name}"
        header.append(name)
    rows = []
    for mark in reply["anomalies"]:
        level_um_s = None if mark.get("level_vdb") is None else significant(to_um_s(mark["level_vdb"]))
        values = {**mark, "event_ids": " ".join(mark["event_ids"]), "level_um_s": level_um_s}
        rows.append([*map(values.get, ours), *mark.get("cells", ())])
    return header, rows
