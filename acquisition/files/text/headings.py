"""Which of the lines above a text recording's samples give the columns' names and units."""

import re
from collections.abc import Sequence

from groundwatch.acquisition.files.fields import field_statements, fields_in_line
from groundwatch.acquisition.files.text.cells import Dialect, kind_of
from groundwatch.acquisition.files.text.remarks import is_only_rates
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.acquisition.files.units import is_unit, motion_unit, scaled_unit, split_heading

_BRACKETS = "()[]（）［］ "
_NEAR_LINES = 8
_UNITS_LABEL = re.compile(r"\W*(units?|einheit)\W*", re.IGNORECASE)
_NAMES_LABEL = re.compile(r"\W*((channel|signal|column)[ _]?)?(names?|titles?|labels?)\W*", re.IGNORECASE)
_PREFIX = r"(?:headers?|headings|columns?|fields|names|labels|channels|format|legend|variables)"
_FIGURE_WITH_UNIT = re.compile(r"[±+-]?[\d.,]+ ?([^\d\s].*)")


def find_headings(above: Sequence[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """The columns' headings, with any units from a row of their own, and the remaining lines."""
    # Where the row of units begins with a label that has no column under it, so do the others.
    is_labelled = any(
        len(cells) > width and cells[width] and _UNITS_LABEL.fullmatch(cells[0])
        for cells in map(dialect.cells, above)
    )
    rows = {
        place: cells
        for place, line in enumerate(above)
        if (cells := _heading_cells(line, dialect, width, is_labelled))
        and cells != ["-"]
        and not is_only_rates(line)
        and not _is_setting(line, cells)
    }
    for place in [each for each in rows if each + 1 in rows]:
        if place in rows and (merged := _under_groups(rows[place][:width], rows[place + 1][:width])):
            rows[place + 1] = merged
            del rows[place]
    units = _units_place(rows)
    names = _names_place(rows, units, len(above))
    if names is None:
        return [], list(above)
    headings = [re.sub(r"\s+CH=\d+$", "", name) for name in rows[names]]
    used = {names}
    if units is not None:
        cells = [unit.strip(_BRACKETS) if unit[:1] in _BRACKETS else unit for unit in rows[units]]
        headings = [
            f"{name} ({unit})" if _says_more(name, unit) else name
            for name, unit in zip(headings, [*cells, *[""] * len(headings)], strict=False)
        ]
        used |= set() if _UNITS_LABEL.fullmatch(cells[0]) else {units}
    return headings, [line for place, line in enumerate(above) if place not in used]


def names_a_unit(cells: Sequence[str]) -> bool:
    return any(motion_unit(split_heading(cell)[1]) for cell in cells)


def _is_row_of_names(names: Sequence[str], groups: Sequence[str]) -> bool:
    """Words with no unit. A name may be missing where the cell above holds it."""
    are_words = all(
        kind_of(cell) == "word" or (group and not cell) for group, cell in zip(groups, names, strict=True)
    )
    return are_words and not names_a_unit(names) and not any(map(scaled_unit, names))


def _under_groups(groups: Sequence[str], names: Sequence[str]) -> list[str]:
    """The headings, where a row above the names gives a unit for several columns, as merged cells do."""
    spread = [next(filter(None, groups[place::-1]), "") for place in range(len(groups))]
    with_unit = [cell for cell in spread if names_a_unit([cell])]
    # A bare unit, or one with a factor, makes it a row of units.
    are_titles = all(split_heading(cell)[0] for cell in with_unit) and not any(map(scaled_unit, groups))
    spans = len(with_unit) > sum(names_a_unit([cell]) for cell in groups) or any(map(is_time_name, names))
    if not (with_unit and are_titles and spans and _is_row_of_names(names, groups)):
        return []
    units = [split_heading(group)[1] if group in with_unit else "" for group in spread]
    return [
        f"{name} ({unit})"
        if name and unit and not (split_heading(name)[1] or is_time_name(name))
        else name or group
        for name, unit, group in zip(names, units, groups, strict=True)
    ]


def _is_setting(line: str, cells: Sequence[str]) -> bool:
    """Whether a line that is as wide as a heading gives a value, such as the rate or the range."""
    stated = field_statements(fields_in_line(line))
    figures = (
        stated.rates_hz,
        stated.factors,
        stated.sensitivities,
        stated.counts,
        stated.durations_s,
        stated.markers,
    )
    if stated.starts or stated.dates or any(figures):
        return not any(map(is_time_name, cells[1:]))
    if len(cells) == 1:
        return bool(stated.units or stated.zones or stated.vertical or re.search(r"[:=]\s*[±+-]?\d", line))
    figure = _FIGURE_WITH_UNIT.fullmatch(cells[1])
    return len(cells) == 2 and bool(figure and motion_unit(figure[1]) and not is_time_name(cells[0]))


def _units_place(rows: dict[int, list[str]]) -> int | None:
    """Which line gives the units. Far up in a block of settings, a row must hold nothing but units."""
    for back, (place, cells) in enumerate(reversed(rows.items()) if len(rows) > 1 else ()):
        filled = [cell.strip(_BRACKETS) for cell in cells if kind_of(cell.strip(_BRACKETS)) != "empty"]
        has_motion, count = any(map(scaled_unit, filled)), sum(map(is_unit, filled))
        if (has_motion or 2 * count > len(filled) > 0) if back < 3 else (has_motion and count == len(filled)):
            return place
    return None


def _names_place(rows: dict[int, list[str]], units: int | None, line_count: int) -> int | None:
    places = [place for place in rows if place != units]
    if not places:
        return None
    last = places[-1]
    timed = [place for place in places if any(is_time_name(cell) and ":" not in cell for cell in rows[place])]
    labelled = [place for place in places if _NAMES_LABEL.fullmatch(rows[place][0]) and len(rows[place]) > 2]
    if units is not None:
        before = max((place for place in places if place < units), default=places[0])
        if before < units and before in timed:
            return before
        if last in timed:
            return last
        # Among other settings, a row such as `Unit,g` belongs to no row of names.
        return (
            labelled[0]
            if labelled
            else last
            if _UNITS_LABEL.fullmatch(rows[units][0]) and len(rows[units]) < 3
            else before
        )
    # Serial numbers or positions may have a row under the names.
    near = [place for place in places if place >= line_count - _NEAR_LINES]
    with_units = [place for place in places if names_a_unit(rows[place])]
    if with_units and with_units[-1] in near[-3:] and (last not in timed or with_units[-1] in timed):
        return with_units[-1]
    filled = [cell for cell in rows[last] if cell]
    if near and not len(set(filled)) == 1 < len(filled):
        return labelled[-1] if labelled and last not in timed and _heads_a_block(rows, labelled[-1]) else last
    # The names are further up, above rows that say the same of every column.
    return next(iter(with_units[-1:] + timed[:1] + labelled[-1:] + near[-1:]), None)


def _heads_a_block(rows: dict[int, list[str]], names: int) -> bool:
    """Whether the names head a block in which each row begins with what it gives."""
    return any(_UNITS_LABEL.fullmatch(cells[0]) for place, cells in rows.items() if place > names)


def _heading_cells(line: str, dialect: Dialect, width: int, is_labelled: bool) -> list[str]:
    line = re.sub(r"^(#|%|//)+(?![,;\t]) *", "", line)
    line = re.sub(rf"^\W*{_PREFIX} *[:=] *[,;\t]?", "", line, flags=re.IGNORECASE)
    if dialect.delimiter:
        cells = dialect.cells(line)
        has_surplus = len(cells) > width and cells[width]
        is_label = is_labelled or re.fullmatch(rf"(?i)\W*{_PREFIX}", cells[0] if cells else "")
        if (has_surplus and is_label) or (cells[1:] and re.fullmatch(r"(?i)\W*(headers|columns)", cells[0])):
            cells = cells[1:]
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


def _says_more(name: str, unit: str) -> bool:
    is_label = _UNITS_LABEL.fullmatch(unit) or unit.lower() in ("ts", "rn")
    return kind_of(unit) != "empty" and not is_label and split_heading(name)[1] != unit
