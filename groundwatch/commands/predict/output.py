"""What every `groundwatch predict` command gives: tables, JSON, CSV and a plot."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from acquisition.csv_output import csv_text
from acquisition.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | bool | None

STANDARD_OUTPUT = Path("-")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Sheet:
    """A table. As text, floats have one decimal unless `formats` names their column; None is a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    notes: Sequence[str] = ()
    """Sentences under the table."""
    formats: Mapping[str, str] | None = None
    """Format specifications by header, such as `{"Band, Hz": "g"}`."""

    def lines(self) -> Iterator[str]:
        formats = [(self.formats or {}).get(name, "z.1f") for name in self.header]
        grid = [list(self.header), *(list(map(_cell_text, row, formats)) for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        words = [any(isinstance(row[index], str) for row in self.rows) for index in range(len(self.header))]
        if self.title:
            yield from (self.title, "")
        for cells in grid:
            yield "  ".join(
                cell.ljust(width) if is_words else cell.rjust(width)
                for cell, width, is_words in zip(cells, widths, words, strict=True)
            ).rstrip()
        if self.notes:
            yield from ("", *self.notes)


@dataclass(frozen=True)
class Result:
    document: Mapping[str, Any]
    """For `--json`. Floats are rounded on the way out."""
    sheets: Sequence[Sheet]
    """For people."""
    csv: Sheet
    """For `--csv`: a header and rows, and nothing else."""
    draw: Callable[["Figure"], None]
    """For `--plot`. It gets an empty figure of 9 by 5.5 inches, and may resize it."""
    warnings: Sequence[str] = ()
    """They go to stderr, and into the JSON."""


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add(
        "--csv",
        nargs="?",
        const=STANDARD_OUTPUT,
        type=Path,
        metavar="FILE",
        help="write CSV to FILE, or print it in place of the table",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the result to a .png, .svg or .pdf")


def show(result: Result, arguments: argparse.Namespace) -> int:
    """Gives what the output arguments ask for, and the command's exit code."""
    if arguments.json and arguments.csv == STANDARD_OUTPUT:
        raise InputError("--json and --csv can't both be printed: give --csv a file")
    warnings = list(dict.fromkeys(result.warnings))
    for warning in warnings:
        print(f"groundwatch: warning: {warning}", file=sys.stderr)
    # Files come first, so that a closed pipe doesn't lose them.
    if arguments.plot:
        _save_plot(result.draw, arguments.plot)
    if arguments.csv:
        text = csv_text(result.csv.header, _rounded(result.csv.rows))
        if arguments.csv == STANDARD_OUTPUT:
            sys.stdout.write(text)
            return 0
        arguments.csv.write_text(text, encoding="utf-8", newline="")
    if arguments.json:
        print(json.dumps(_rounded({**result.document, "warnings": warnings}), allow_nan=False))
    else:
        print("\n\n".join("\n".join(sheet.lines()) for sheet in result.sheets))
    return 0


def _cell_text(cell: Cell, specification: str) -> str:
    match cell:
        case None:
            return "-"
        case bool():
            return "yes" if cell else "no"
        case float():
            return format(cell, specification)
    return str(cell)


def _rounded(value: Any) -> Any:
    """To six significant digits, which is beyond any method's accuracy and hides binary fractions."""
    match value:
        case float():
            return float(f"{round(value, 12):z.6g}")
        case Mapping():
            return {key: _rounded(each) for key, each in value.items()}
        case list() | tuple():
            return [_rounded(each) for each in value]
    return value


def _save_plot(draw: Callable[["Figure"], None], path: Path) -> None:
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {path}: end the name with .png, .svg or .pdf")
    # Matplotlib takes long to import, and most runs draw nothing.
    import matplotlib
    from matplotlib.figure import Figure

    # A dollar sign in a user's name for a receiver is not the start of a formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(9, 5.5), layout="constrained")
        draw(figure)
        figure.savefig(path, dpi=130)
