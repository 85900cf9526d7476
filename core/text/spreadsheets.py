"""The cells of XLS and XLSX workbooks, as text with decimal points and ISO dates."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from groundwatch.core.errors import InputError

Sheet = tuple[str, Iterator[list[str]]]
"""A sheet's name, and its rows from the first, empty ones included. A row ends with its last value."""

_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def is_spreadsheet(head: bytes) -> bool:
    return head.startswith((_XLSX, _XLS))


def visible_sheets(data: bytes, name: str, most_unpacked_bytes: int) -> Iterator[Sheet]:
    try:
        sheets = _xls_sheets(data) if data.startswith(_XLS) else _xlsx_sheets(data, name, most_unpacked_bytes)
        for title, rows in sheets:
            yield title, _as_text(rows, name)
    except InputError:
        raise
    except Exception as error:
        raise _damaged(name, error) from error


def _damaged(name: str, error: Exception) -> InputError:
    """The libraries have no error class of their own for a damaged workbook."""
    return InputError(
        f"{name}: the workbook is damaged or has a password ({error}); save it again, or as CSV"
    )


def _as_text(rows: Iterator[Any], name: str) -> Iterator[list[str]]:
    try:
        for row in map(list, rows):
            if not row:
                yield row
                continue
            # A cell that is only formatted may lie thousands of columns past the last value.
            filled = (place + 1 for place, value in enumerate(row) if value is not None and value != "")
            end = max(islice(filled, len(row) - row.count(None)), default=0)
            yield [_text(value) for value in row[:end]]
    except Exception as error:
        raise _damaged(name, error) from error


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return str(value).strip()


def _xlsx_sheets(data: bytes, name: str, most_unpacked_bytes: int) -> Iterator[tuple[str, Iterator[Any]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise InputError(
            f"{name}: is a ZIP archive but no XLSX workbook; unpack it, or save it as XLSX or CSV"
        )
    if (size := sum(part.file_size for part in parts)) > most_unpacked_bytes:
        raise InputError(
            f"{name}: unpacks to {size / 1e6:.0f} MB, and the limit is {most_unpacked_bytes / 1e6:.0f} MB; "
            "save the one sheet as CSV"
        )
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which don't change a value
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets: list[Any] = list(workbook.worksheets)
    for sheet in sheets:
        if sheet.sheet_state == "visible":
            # Some writers state a size of one cell.
            sheet.reset_dimensions()
            yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Any]]]:
    import xlrd

    workbook = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in workbook.sheets():
        if not sheet.visibility:
            yield sheet.name, (map(value, row) for row in sheet.get_rows())
