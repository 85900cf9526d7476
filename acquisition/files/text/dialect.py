"""Which delimiter and decimal sign a text recording uses."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import Path

from groundwatch.acquisition.files.hints import Hints
from groundwatch.acquisition.files.text.cells import Dialect, kind_of
from groundwatch.core.errors import InputError
from groundwatch.core.text.numbers import DecimalSign, could_be_thousands, decimal_signs

_HALF_OF_A_NUMBER = re.compile(r"(^|,)(-0,|[+-]?\d+,0\d+([eE][-+]?\d+)?(,|$))")
"""Nobody writes the whole numbers -0 or 05."""


def find_dialect(path: Path, lines: Sequence[str], hints: Hints) -> Dialect:
    """Guesses the dialect from the opening lines, of which the later half are taken to be samples."""
    numeric = [line for line in lines if re.search(r"\d", line)]
    samples = numeric[len(numeric) // 2 :][-100:]
    choices = [Dialect(sign) for sign in "\t;|," if 2 * sum(sign in line for line in samples) >= len(samples)]
    if _commas_are_decimals(lines, samples):
        choices = [each for each in choices if each.delimiter != ","]
    dialect = min([*choices, Dialect(None)], key=lambda each: _unread_characters(each, samples))
    if dialect.delimiter == ",":
        dialect = _with_commas(path, dialect, lines, samples, hints)
    return replace(
        dialect, decimal=hints.decimal or _decimal_sign(path, dialect, numeric[len(numeric) // 10 :])
    )


def _commas_are_decimals(lines: Sequence[str], samples: Sequence[str]) -> bool:
    """Whether another delimiter parts digits in every row, and no heading is parted by as many commas."""
    if not samples or not all(re.search(r"\d[\t;|][+-]?\d", line) for line in samples):
        return False
    worded = (
        line for line in lines if re.search(r"[^\W\deE]", line) and not re.search(r"\d[\t;|][+-]?\d", line)
    )
    return not any(
        line.count(",") == samples[-1].count(",") and not re.search(r"[\t;|]", line) for line in worded
    )


def _unread_characters(dialect: Dialect, lines: Sequence[str]) -> int:
    return sum(len(cell) for line in lines for cell in dialect.cells(line) if kind_of(cell) == "word")


def _with_commas(
    path: Path, dialect: Dialect, lines: Sequence[str], samples: Sequence[str], hints: Hints
) -> Dialect:
    """Tells commas between cells from commas within numbers."""
    stamps = [re.search(r"(\d\d:\d\d:\d\d,\d+)[^,]*,", line) for line in samples]
    times = [stamp[1] for stamp in stamps if stamp]
    steps = [len(earlier) == len(later) and earlier < later for earlier, later in pairwise(times)]
    above = takewhile(lambda line: not re.search(r"\d:\d\d:\d\d,", line), lines)
    has_heading = any(line.rstrip(",").count(",") >= samples[0].rstrip(",").count(",") for line in above)
    # All but the step across midnight must rise.
    if len(times) == len(samples) > 2 and steps.count(False) <= len(steps) // 50 and not has_heading:
        return replace(dialect, splits_seconds=True)
    if not all(re.fullmatch(r"\s*[+-]?\d+(,[+-]?\d+([eE][-+]?\d+)?)*\s*", line) for line in samples):
        return dialect
    if hints.decimal == ".":
        return dialect
    has_halves = hints.decimal == "," or any(_HALF_OF_A_NUMBER.search(line.strip()) for line in samples)
    if any(line.count(",") > 1 or ",-" in line for line in samples):
        if has_halves:
            raise InputError(
                f"{path}: in {samples[0].strip()[:60]!r} commas seem to mark both decimals and columns; save "
                "it with semicolons or decimal points, or give --decimal point if all are whole numbers"
            )
        return dialect
    headings = [line for line in lines if re.search(r"[^\W\deE]", line)]
    if has_halves or (headings and "," not in headings[-1]):
        return Dialect(";")
    firsts = [int(line.partition(",")[0]) for line in samples]
    if headings or (len(firsts) > 2 and all(earlier < later for earlier, later in pairwise(firsts))):
        return dialect
    raise InputError(
        f"{path}: {samples[0].strip()!r} could be one number or two; "
        "give --decimal comma for one, or --decimal point for two"
    )


def _decimal_sign(path: Path, dialect: Dialect, lines: Sequence[str]) -> DecimalSign:
    rows = [
        cells for line in lines if kind_of((cells := dialect.cells(line) or [""])[-1]) != "word" or cells[1:]
    ]
    cells = [cell for row in rows for cell in row if "," in cell or "." in cell]
    signs = decimal_signs(cells)
    if len(signs) == 1:
        return signs.pop()
    doubtful = next((cell for cell in cells if "," in cell and could_be_thousands(cell)), None)
    if signs:
        # Times and samples may be written by different code, each with its own sign and neither with groups.
        return "," if doubtful else "."
    if doubtful:
        raise InputError(
            f"{path}: the comma in {doubtful!r} could mark decimals or thousands; "
            "give --decimal comma or --decimal point"
        )
    return "."
