"""What the lines above a text recording's samples say: headings, units and the sample rate."""

import re
from collections.abc import Sequence

from groundwatch.acquisition.files.text.cells import Dialect, kind_of
from groundwatch.acquisition.files.units import is_unit, motion_unit, split_heading

_BRACKETS = "()[]（）［］ "
_RATE = re.compile(
    r"\W*(?:sampl\w*[ _-]?(?:rate|freq\w*)|fs|abtastrate)(?P<before>[ _]?[(\[]?k?hz[)\]]?)?[\s:=,;\"]+"
    r"(?P<number>\d+(?:\.\d+|,\d\d?)?)[\s,;\"]*(?P<after>k?hz|sps|s/s|samples/s\w*)?\W*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\W*(?:units?|einheit)[\s:=,;\"]+(.+?)[\s,;\"]*", re.IGNORECASE)


def find_headings(above: Sequence[str], dialect: Dialect, width: int) -> list[str]:
    """The last row of names, with the units from a row of their own. Empty if there is none."""
    lines = [
        line for line in above[-8:] if not (_RATE.fullmatch(line) or (stated_unit([line]) and width < 2))
    ]
    rows = [cells for line in lines if (cells := _heading_cells(line, dialect, width)) and cells != ["-"]]
    for index in reversed(range(max(0, len(rows) - 3), len(rows))):
        if len(rows) > 1 and _is_units_row(rows[index]):
            names = rows[index - 1] if index else rows[1]
            units = [unit.strip(_BRACKETS) for unit in rows[index]]
            return [
                f"{name} ({unit})" if _says_more(name, unit) else name
                for name, unit in zip(names, [*units, *[""] * len(names)], strict=False)
            ]
    # Serial numbers or positions may have a row under the names.
    return next(filter(names_a_unit, reversed(rows[-3:])), rows[-1] if rows else [])


def names_a_unit(cells: Sequence[str]) -> bool:
    return any(motion_unit(split_heading(cell)[1]) for cell in cells)


def stated_rate_hz(above: Sequence[str]) -> float | None:
    for match in filter(None, map(_RATE.fullmatch, above)):
        kilo = "k" in f"{match['before']}{match['after']}".lower()
        return float(match["number"].replace(",", ".")) * (1000 if kilo else 1) or None
    return None


def stated_unit(above: Sequence[str]) -> str | None:
    return next((match[1] for match in map(_UNIT.fullmatch, above) if match and motion_unit(match[1])), None)


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = re.sub(r"^(#|%|//)+(?![,;\t]) *", "", line)
    if dialect.delimiter:
        cells = dialect.cells(line)
        is_title = width > 2 and not any(cells[1:])
        return cells if len(cells) >= width and not is_title else []
    # Where spaces part the columns, a heading may hold spaces too.
    choices = (
        dialect.cells(line),
        dialect.cells(re.sub(r"(?i)\bdate\s+time\b", "time", line)),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"(?<=[)\]])\s+", line.strip()),
        [line.strip()],
    )
    return next((cells for cells in choices if len(cells) == width), [])


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell.strip(_BRACKETS) for cell in cells if kind_of(cell.strip(_BRACKETS)) != "empty"]
    return any(map(motion_unit, filled)) or 2 * sum(map(is_unit, filled)) > len(filled) > 0


def _says_more(name: str, unit: str) -> bool:
    is_label = re.fullmatch(r"units?:?|ts|rn", unit, re.IGNORECASE)
    return kind_of(unit) != "empty" and not is_label and split_heading(name)[1] != unit
