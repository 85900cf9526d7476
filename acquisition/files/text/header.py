"""What a text recording's header states, beyond its headings: of all columns, and of each."""

import re
from collections.abc import Sequence

from groundwatch.acquisition.files.fields import (
    Field,
    field_statements,
    fields_in_line,
    line_source,
    named_field,
)
from groundwatch.acquisition.files.names import read_heading
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.text.cells import Dialect, kind_of
from groundwatch.acquisition.files.text.headings import names_a_unit
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.acquisition.files.units import motion_unit, scaled_unit
from groundwatch.core.text.zones import zone_in_heading, zone_in_remarks

_UNIT_IN_WORDS = re.compile(
    r"\b(?:values|data|samples|amplitudes?|velocit(?:y|ies)|accelerations?|units)(?: are| is)? (?:in|of) "
    r"([^\s,;\"]+?)\.?(?:$|[,;\")]|\s(?![\dx×*]))",
    re.IGNORECASE,
)


def header_statements(
    lines: Sequence[str], dialect: Dialect, headings: Sequence[str]
) -> tuple[Statements, tuple[Statements, ...]]:
    shared: list[Field] = []
    own: list[list[Field]] = [[] for _ in headings]
    names = [read_heading(heading)[0] for heading in headings]
    for line in lines:
        if by_column := _by_column(line, dialect, len(headings)) or _by_name(line, names):
            for column, field in by_column.items():
                own[column].append(field)
        else:
            shared += fields_in_line(line)
    stated = field_statements(shared)
    units = tuple(
        unit
        for line in lines
        if (found := _UNIT_IN_WORDS.search(line)) and motion_unit(found[1]) and " from " not in line
        for unit in stating(found[1], line_source(line))
    )
    units = () if names_a_unit(headings) else units
    zone = None if any(map(zone_in_heading, headings)) else zone_in_remarks(lines)
    in_words = Statements(units=units, zones=stating(zone, "the header"))
    days = [field for field in shared if field.kind == "date"]
    return stated.otherwise(in_words), tuple(field_statements(each + days * bool(each)) for each in own)


def _by_column(line: str, dialect: Dialect, width: int) -> dict[int, Field]:
    """From a line with a field in each column, or with one name and then a value for each channel."""
    cells, source = dialect.cells(line), line_source(line)
    if width < 2:
        return {}
    if len(cells) == width:
        each = [list(fields_in_line(cell)) for cell in cells]
        kinds = {found[0].kind if found else None for found in each[1:]}
        if (
            len(kinds) == 1
            and None not in kinds
            and (width > 2 or {field.kind for field in each[0]} == kinds)
        ):
            return {column: found[0] for column, found in enumerate(each) if found}
    while cells and not cells[-1]:
        cells.pop()
    key, *values = cells or [""]
    if len(values) not in (width - 1, width) or len(values) < 2 or len(set(map(kind_of, values))) > 1:
        return {}
    fields = [named_field(key, value, source) for value in values]
    return {column: field for column, field in enumerate(fields, width - len(values)) if field}


def _by_name(line: str, names: Sequence[str]) -> dict[int, Field]:
    """From a line such as `Ch1 unit: g`."""
    name, value = [*re.split(r"[:=]", line.strip(' "#;%'), maxsplit=1), ""][:2]
    return {
        column: field
        for column, own in enumerate(names)
        if own
        and not is_time_name(own)
        and name.lower().startswith(own.lower())
        and name[len(own) :][:1] in (" ", "_", ".")
        if (field := named_field(name[len(own) + 1 :], value, line_source(line)))
    }


def restates(
    line: str, dialect: Dialect, stated: Statements, headings: Sequence[str], *, is_timed: bool
) -> bool:
    """Whether a comment among the samples begins a run with another rate, unit or start."""
    new = field_statements(fields_in_line(line))
    rates_hz = [each.value for each in stated.rates_hz if each.value]
    if rates_hz and any(abs(each.value / rates_hz[0] - 1) > 0.01 for each in new.rates_hz if each.value):
        return True
    if not is_timed and stated.starts and new.starts and new.starts[0].value != stated.starts[0].value:
        return True
    cells = dialect.cells(line.lstrip("#%/ "))
    headed = [
        unit
        for cell in cells
        if len(cells) == len(headings) and cell[-1:] in ")]"
        for unit in read_heading(cell)[1].units
    ]
    before = [*stated.units, *(unit for heading in headings for unit in read_heading(heading)[1].units)]
    known = {scaled_unit(each.value or "") for each in before} - {None}
    return bool(known and {scaled_unit(each.value or "") for each in (*new.units, *headed)} - known - {None})
