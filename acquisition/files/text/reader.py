"""Delimited text and workbooks: a column for each channel, with or without headings and a time column."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

from groundwatch.acquisition.files.clocks import year_doubt
from groundwatch.acquisition.files.column_channels import scan_columns
from groundwatch.acquisition.files.columns import Columns
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import (
    MOST_LOADED_BYTES,
    NotARecordingError,
    Stretch,
    require_loadable,
)
from groundwatch.acquisition.files.text.cells import Dialect
from groundwatch.acquisition.files.text.header import later_statements
from groundwatch.acquisition.files.text.layout import MOST_COLUMNS, TextLayout, find_layout
from groundwatch.acquisition.files.text.rows import read_column, read_rows
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import DateOrder, date_order, moment_and_zone, stated_order, years_either_way
from groundwatch.core.text.encoding import find_encoding
from groundwatch.core.text.spreadsheets import visible_sheets
from groundwatch.core.text.zones import UnclearZoneError, zone_named
from groundwatch.core.times import DAY_NS

_SHORTEST_MONTH_NS, _SHORTEST_YEAR_NS = 27 * DAY_NS, 360 * DAY_NS


def text_opener(path: Path) -> Callable[[], TextIO]:
    with path.open("rb") as file:
        return partial(_open, path, find_encoding(file.read(65536)) or "utf-8")


def scan_text(path: Path, request: Request) -> list[Stretch]:
    return _scan_dated(find_layout(path, text_opener(path), request.hints, None), "text", request)


def scan_spreadsheet(path: Path, request: Request) -> list[Stretch]:
    """The sheets that hold samples. With more than one, a channel is named SHEET/HEADING."""
    require_loadable(path, "a workbook", path.stat().st_size)
    data = path.read_bytes()
    format_name = "XLSX" if data.startswith(b"PK") else "XLS"
    found: dict[str, list[Stretch]] = {}
    refusals: list[tuple[int, str, InputError]] = []
    for title, rows in visible_sheets(data, str(path), MOST_LOADED_BYTES):
        table = [[re.sub(r'[\t\r\n"]', " ", cell) for cell in row] for row in rows]
        while table and not table[-1]:
            table.pop()
        width = max(map(len, table), default=0)
        if width > MOST_COLUMNS:
            too_wide = InputError(f"{path}: has {width} columns, and the limit is {MOST_COLUMNS}")
            refusals.append((sum(map(bool, table)), title, too_wide))
            continue
        text = "".join("\t".join(row + [""] * (width - len(row)) if row else ()) + "\n" for row in table)
        # CSV that was opened with the wrong delimiter has whole lines in its first column.
        dialect = Dialect("\t", request.hints.decimal or ("." if "." in text else ",")) if width > 1 else None
        try:
            layout = find_layout(path, partial(io.StringIO, text), request.hints, dialect)
            found[title] = _scan_dated(layout, format_name, request)
        except InputError as error:
            refusals.append((sum(map(bool, table)), title, error))
    longest = max((stretches[0].sample_count for stretches in found.values()), default=0)
    for row_count, title, refusal in sorted(refusals, key=lambda each: -each[0]):
        if row_count > longest:
            raise type(refusal)(f"sheet {title!r} of {refusal}")
    # Phone apps add short sheets about the device and the run.
    found = {title: each for title, each in found.items() if each[0].sample_count >= longest / 100}
    if not found:
        raise NotARecordingError(f"{path}: the workbook is empty")
    if passed_over := [title for row_count, title, _ in refusals if row_count]:
        request.warn(f"{path}: found no samples on the sheets {', '.join(map(repr, passed_over))}")
    return [
        replace(stretch, channel=f"{title}/{stretch.channel}") if len(found) > 1 else stretch
        for title, stretches in found.items()
        for stretch in stretches
    ]


def _open(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="replace")


def _scan_dated(layout: TextLayout, format_name: str, request: Request) -> list[Stretch]:
    """Reads the file with the right order of day, month and year.

    Where the dates could be read in two ways, a later day in the file may settle it.
    """
    given = request.hints.date_order or stated_order(layout.above, layout.written_times)
    order = given or date_order(layout.written_times)
    if order and (given or order != "dmy" or not years_either_way(layout.written_times)):
        return _scan(layout, format_name, order, request)
    first = layout.written_times[0]
    is_european = layout.dialect.decimal == "," or layout.dialect.delimiter == ";"
    orders: tuple[DateOrder, DateOrder] = (
        ("dmy", "ymd") if order else ("dmy", "mdy") if is_european else ("mdy", "dmy")
    )
    doubt = year_doubt(layout.path, repr(first))
    if not order:
        doubt = (
            f"{layout.path}: {first!r} could be day first or month first, and is taken as "
            f"{'day' if is_european else 'month'} first; --date-order dmy, mdy or ymd settles it"
        )
    warnings: list[str] = []
    with suppress(InputError):
        stretches = _scan(layout, format_name, orders[0], replace(request, warn=warnings.append))
        start_ns, end_ns = stretches[0].start_ns, stretches[0].end_ns
        if end_ns - start_ns < (_SHORTEST_YEAR_NS if order else _SHORTEST_MONTH_NS):
            for warning in (*warnings, doubt):
                request.warn(warning)
            return [replace(stretch, date_is_guessed=not order) for stretch in stretches]
    return _scan(layout, format_name, orders[1], request)


def _scan(layout: TextLayout, format_name: str, order: DateOrder, request: Request) -> list[Stretch]:
    layout = replace(layout, dialect=replace(layout.dialect, date_order=order))
    zone, unclear = None, None
    # There may be no dates, or dates that have their times in another column.
    with suppress(IndexError, ValueError):
        zone = moment_and_zone(layout.written_times[0], order)[1]
    try:
        names_zone = bool(zone and zone_named(zone))
    except UnclearZoneError:
        names_zone, unclear = False, zone
    columns = Columns(
        layout.path,
        format_name,
        layout.headings,
        layout.kinds,
        read_column=partial(read_column, layout) if format_name == "text" else None,
        names_zone=names_zone,
        stated=Statements(zones=stating(unclear, "the times")) + layout.stated,
        stated_later=lambda: later_statements(layout.among, layout.below),
        own=layout.own,
        zone_columns=layout.zone_columns,
    )
    return scan_columns(columns, read_rows(layout, request.warn), request)
