"""What a text recording's header states, beyond its headings: of all columns, and of each."""

import re
from collections.abc import Sequence
from dataclasses import replace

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
from groundwatch.acquisition.files.text.remarks import cell_statements, remark_statements
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.acquisition.files.units import scaled_unit
from groundwatch.core.text.zones import zone_in_heading, zone_in_remarks


def header_statements(
    lines: Sequence[str], dialect: Dialect, headings: Sequence[str]
) -> tuple[Statements, tuple[Statements, ...]]:
    """What the header's lines state of the whole file, and of each column."""
    shared: list[Field] = []
    own: list[list[Field]] = [[] for _ in headings]
    names = [read_heading(heading)[0] for heading in headings]
    in_cells, unlabelled = [Statements()] * len(headings), []
    for line in lines:
        if len(by_cell := cell_statements(dialect.cells(line), line_source(line))) == len(headings):
            in_cells = [before + new for before, new in zip(in_cells, by_cell, strict=True)]
            continue
        unlabelled.append(line)
        if by_column := _by_column(line, dialect, len(headings)) or _by_name(line, names):
            for column, field in by_column.items():
                own[column].append(field)
        else:
            shared += fields_in_line(line)
    stated = field_statements(shared)
    remarks = remark_statements(unlabelled)
    zone = None if any(map(zone_in_heading, headings)) else zone_in_remarks(lines)
    remarks = replace(
        remarks, units=() if names_a_unit(headings) else remarks.units, zones=stating(zone, "the header")
    )
    days = [field for field in shared if field.kind == "date"]
    return stated.otherwise(remarks), tuple(
        field_statements(fields + days * bool(fields)).otherwise(other)
        for fields, other in zip(own, in_cells, strict=True)
    )


def later_statements(among: Sequence[str], below: Sequence[str]) -> Statements:
    """What a footer states of the whole file. Among the samples, a start or a count may be a part's."""
    inner, footer = (
        field_statements(field for line in lines for field in fields_in_line(line)).otherwise(
            remark_statements(lines)
        )
        for lines in (among, below)
    )
    return replace(footer, dates=()) + Statements(
        units=inner.units, rates_hz=inner.rates_hz, markers=inner.markers
    )


def column_statements(headings: Sequence[str], samples: Sequence[Sequence[str]]) -> Statements:
    """What columns state that repeat a unit, a rate or an axis on every row."""
    fields = (
        named_field(heading, cells[0], f"the column {heading!r}")
        for heading, cells in zip(headings, zip(*samples, strict=False), strict=False)
        if len(set(cells)) == 1 < len(cells)
    )
    return field_statements(each for each in fields if each and each.kind in ("unit", "rate", "axis"))


def _by_column(line: str, dialect: Dialect, width: int) -> dict[int, Field]:
    """Each column's field, from a line with one in each cell, or with a key and a value per channel."""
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
    # With a value for each channel, a direction is the sensors' and not the trains'.
    return {
        column: replace(field, kind="axis") if field.kind == "direction" else field
        for column, field in enumerate(fields, width - len(values))
        if field
    }


def _by_name(line: str, names: Sequence[str]) -> dict[int, Field]:
    """A column's field, from a line that names it, such as `Ch1 unit: g` or `Channel 1: Transverse`."""
    name, value = [*re.split(r"[:=]", line.strip(' "#;%'), maxsplit=1), ""][:2]
    numbered = [re.sub(r"^ch(?:an(?:nel)?)?[ _]?(?=\d+$)", "ch", each.lower()) for each in (name, *names)]
    if re.fullmatch(r"ch\d+", numbered[0]) and numbered[0] in numbered[1:]:
        return {numbered.index(numbered[0], 1) - 1: Field("axis", "", value.strip(), line_source(line))}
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
