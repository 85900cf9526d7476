"""How a text recording is laid out: where its samples start, and what each column holds."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import TextIO

from groundwatch.acquisition.files.columns import Kind
from groundwatch.acquisition.files.fields import field_statements, fields_in_line
from groundwatch.acquisition.files.hints import Hints
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import NotARecordingError
from groundwatch.acquisition.files.text.cells import SPREADSHEET_ERROR, Dialect, is_comment, is_empty, kind_of
from groundwatch.acquisition.files.text.dialect import find_dialect
from groundwatch.acquisition.files.text.header import column_statements, header_statements
from groundwatch.acquisition.files.text.headings import find_headings, names_a_unit
from groundwatch.acquisition.files.text.remarks import is_only_rates
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.core.errors import InputError
from groundwatch.core.text.numbers import parse_number
from groundwatch.core.text.zones import zone_in_cell

LONGEST_LINE = 100_000
MOST_COLUMNS = 1000
_LINES_SEARCHED = 1000
_SENSOR_NUMBER = re.compile(
    r"(ch(an(nel)?)?|sensor|axis|node|device)[ _]?(id|no\.?|number|#)?", re.IGNORECASE
)

Signature = tuple[Kind, ...]


@dataclass(frozen=True)
class TextLayout:
    """What the opening lines show of a text recording, and all that is needed to read its rows."""

    path: Path
    open_text: Callable[[], TextIO]
    dialect: Dialect
    first_line: int
    """The number, from 1, of the first line of samples."""
    kinds: Signature
    headings: tuple[str, ...] = ()
    """One for each column; empty where it has none."""
    above: tuple[str, ...] = ()
    """The lines above the samples. A logger that restarts may write them again."""
    written_times: tuple[str, ...] = ()
    """The opening cells of the first column of dates."""
    stated: Statements = field(default_factory=Statements)
    own: tuple[Statements, ...] = ()
    """What the header states of each column, beyond its heading."""
    zone_columns: tuple[int, ...] = ()
    line_offset: int = 0
    """The lines before the text, where that is only a part of the file."""
    among: list[str] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    """The first comments among the samples, and the lines after the last, once the rows have been read."""
    tidy_batches: set[int] = field(default_factory=set)
    """The first lines of the batches that were found to hold only samples, and so need no second check."""


def find_layout(
    path: Path, open_text: Callable[[], TextIO], hints: Hints, dialect: Dialect | None
) -> TextLayout:
    head = _head(path, open_text)
    body = [(number, line) for number, line in head if not (is_comment(line) or is_only_rates(line))]
    dialect = dialect or find_dialect(path, [line for _, line in body], hints)
    rows = [dialect.cells(line) for _, line in body]
    signatures = [tuple(map(kind_of, row)) for row in rows]
    kinds = _column_kinds(signatures)
    fits = [_fits(signature, kinds) for signature in signatures]
    if "number" not in kinds or not _is_mostly_samples(fits, kinds):
        number, line = next(
            (each for each, fit in zip(body[::-1], fits[::-1], strict=True) if not fit), head[-1]
        )
        raise NotARecordingError(
            f"{path}: found no samples: line {number}, {line.strip()[:60]!r}, is not a row of numbers"
        )
    if len(kinds) > MOST_COLUMNS:
        raise InputError(
            f"{path}: has {len(kinds)} columns, and the limit is {MOST_COLUMNS}; put a sample on each row"
        )
    first = _first_row(rows, signatures, fits, kinds)
    above = [line for number, line in head if number < body[first][0]]
    headings, settings = find_headings(above, dialect, len(kinds))
    if not headings and len(kinds) > 2 and [row[0] for row in rows[first : first + 3]] == ["1", "2", "3"]:
        # R numbers the rows, and gives that column no heading.
        headings, settings = find_headings(above, dialect, len(kinds) - 1)
        headings = ["", *headings] if headings else []
    samples = [row for row, fit in zip(rows[first:], fits[first:], strict=True) if fit]
    while len(headings) > len(kinds) and not headings[-1]:
        headings.pop()
    if len(headings) > max(map(len, rows[first:])) + 1:
        headings, settings = [], above  # a title that holds the delimiter
    elif _has_prefix(headings, samples, kinds, dialect):
        headings = headings[1:]
    while len(kinds) < len(headings):
        kinds = (*kinds, "empty")
    dated = next((index for index, kind in enumerate(kinds) if kind in ("moment", "date")), None)
    written = [row[dated] for row, fit in zip(rows, fits, strict=True) if fit] if dated is not None else []
    headings = headings or [""] * len(kinds)
    _refuse_interleaved(path, samples, kinds, headings)
    stated, own = header_statements(settings, dialect, headings)
    zones = {
        index: zone
        for index, (heading, cell) in enumerate(zip(headings, samples[0] if samples else (), strict=False))
        if (zone := zone_in_cell(heading, cell)) and (kinds[index] != "number" or len(heading) > 2)
    }
    in_columns = (each for index, zone in zones.items() for each in stating(zone, f"column {index + 1}"))
    return TextLayout(
        path,
        open_text,
        dialect,
        body[first][0],
        kinds,
        tuple(headings),
        tuple(above),
        tuple(written),
        Statements(zones=tuple(in_columns)) + stated.otherwise(column_statements(headings, samples)),
        own,
        tuple(zones),
    )


def _has_prefix(
    headings: Sequence[str], samples: Sequence[list[str]], kinds: Signature, dialect: Dialect
) -> bool:
    """Whether the header row begins with a label of its own, so that each name stands one column too far."""
    if not samples or len(headings) != max(len(kinds), *(len([*filter(None, row)]) for row in samples)) + 1:
        return False
    if not is_time_name(headings[1]) or is_time_name(headings[0]):
        return bool(re.fullmatch(r"[#;%/*!$@]+|.*:", headings[0])) and max(map(len, samples)) < len(headings)
    if kinds[1:2] != ("number",):
        return kinds[1:2] not in (("moment",), ("date",), ("clock",))
    seconds = [
        parse_number(row[1], dialect.decimal) for row in samples if row[1:] and kind_of(row[1]) == "number"
    ]
    return seconds != sorted(seconds)


def _refuse_interleaved(
    path: Path, rows: Sequence[list[str]], kinds: Signature, headings: Sequence[str]
) -> None:
    """Refuses rows that take turns between sensors, which would pass for one at a multiple of the rate."""
    for index, (kind, heading) in enumerate(zip(kinds, headings, strict=False)):
        labels = [row[index] for row in rows if index < len(row)]
        if kind != "word" and not (_SENSOR_NUMBER.fullmatch(heading) and all(map(str.isdecimal, labels))):
            continue
        count = len(set(labels))
        if 1 < count <= len(labels) / 10 and labels[count:] == labels[:-count]:
            raise InputError(
                f"{path}: the rows take turns between {', '.join(labels[:count])[:60]} (column {index + 1}); "
                "give each sensor a column or a file of its own"
            )


def _head(path: Path, open_text: Callable[[], TextIO]) -> list[tuple[int, str]]:
    head: list[tuple[int, str]] = []
    with open_text() as file:
        characters = 0
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE and line.strip("\0"):
                raise NotARecordingError(
                    f"{path}, line {number}: is longer than {LONGEST_LINE} characters; "
                    "put a sample on each row"
                )
            if not is_empty(line := line.rstrip("\n")):
                head.append((number, line.lstrip("\ufeff")))
            characters += len(line)
            if len(head) == _LINES_SEARCHED or characters > 10 * LONGEST_LINE:
                break
    if not head:
        raise NotARecordingError(f"{path}: the file is empty but for blank lines")
    return head


def _column_kinds(signatures: Sequence[Signature]) -> Signature:
    """What most of the later rows hold in each column, up to the last column that holds anything."""
    numeric = [signature for signature in signatures if "number" in signature]
    later = numeric[len(numeric) // 2 :]
    if not later:
        return ()
    widths = Counter(map(len, later))
    width = max(widths, key=lambda each: (widths[each], each))
    kinds: list[Kind] = []
    for column in zip(*(signature for signature in later if len(signature) == width), strict=True):
        counts = Counter(kind for kind in column if kind != "empty")
        kinds.append(counts.most_common(1)[0][0] if counts else "empty")
    while kinds[-1] == "empty":
        kinds.pop()
    return tuple(kinds)


def _is_mostly_samples(fits: Sequence[bool], kinds: Signature) -> bool:
    """Notes and responses hold rows with numbers too, but scattered, or among more words."""
    rows = [index for index, fit in enumerate(fits) if fit]
    later = rows[len(rows) // 10 :]
    if not later or (kinds.count("word") > len(kinds) / 2 and len(rows) < 20):
        return False
    return later[-1] + 1 - later[0] - len(later) <= max(2, len(later) / 5)


def _fits(signature: Signature, kinds: Signature) -> bool:
    """Whether each column of numbers or times has one, or at least nothing else."""
    pairs = [
        (found, kind) for found, kind in zip_longest(signature, kinds) if kind not in ("word", "empty", None)
    ]
    is_sound = all(found in (kind, "empty") or (found, kind) == ("date", "moment") for found, kind in pairs)
    return is_sound and (len(kinds) == 1 or any(found == kind for found, kind in pairs))


def _first_row(
    rows: Sequence[list[str]], signatures: Sequence[Signature], fits: Sequence[bool], kinds: Signature
) -> int:
    """The first row of samples, even if it is garbled: as a heading, it would be lost without a word."""
    first = next((index for index in range(len(fits)) if all(fits[index : index + 3])), fits.index(True))
    while first and (
        fits[first - 1]
        or _is_garbled(rows[first - 1], signatures[first - 1], kinds)
        or (first > 1 and _is_sample_under(rows[first - 2], rows[first - 1]))
    ):
        first -= 1
    if rows[first] == ["-"] and first + 1 < len(rows):  # a units row that has none to give
        return first + 1
    # pandas heads columns that have no names with 0, 1, 2.
    numbered = [cell for cell in rows[first] if cell]
    if not first and len(numbered) > 1 and numbered == [str(index) for index in range(len(numbered))]:
        return first + any("." in cell for cell in rows[min(first + 1, len(rows) - 1)])
    return first


def _is_sample_under(heading: list[str], row: list[str]) -> bool:
    """Whether a row under one that gives units holds a reading among its words."""
    has_reading = any(re.search(r"\d[.,]\d", cell) or SPREADSHEET_ERROR.match(cell) for cell in row)
    is_heading = names_a_unit(row) or _states_a_rate(row)
    return len(heading) in (len(row), 1) and names_a_unit(heading) and has_reading and not is_heading


def _states_a_rate(row: list[str]) -> bool:
    return bool(field_statements(fields_in_line(" ".join(row))).rates_hz)


def _is_garbled(row: list[str], signature: Signature, kinds: Signature) -> bool:
    if signature[0] == "word" and _states_a_rate(row):
        return False
    if len(row) == 1:
        return len(kinds) == 1 and bool(re.fullmatch(r"[+-]?\d*[.,]\d\S*", row[0])) and signature != ("date",)
    sound = [
        cell
        for cell, found, kind in zip(row, signature, kinds, strict=False)
        if found == kind != "word" and cell
    ]
    if signature[0] == kinds[0] != "word" and row[0]:
        return len(row) >= len(kinds) or "word" not in signature
    # `time,1,2` is a header and `Gain,2.5` a setting, but `0.0x2,2.5` and `?,2.5` are neither.
    is_label = re.search(r"[^\W\d_]{2}", row[0]) or re.fullmatch(r"[^\W\d_]?|.*[(\[].*", row[0])
    is_value = not is_label or SPREADSHEET_ERROR.match(row[0])
    return bool(sound) and bool(is_value or sum(not cell.isdecimal() for cell in sound) > 1)
