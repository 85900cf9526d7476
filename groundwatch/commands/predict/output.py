"""What every `groundwatch predict` command gives: tables, JSON, CSV and a plot."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundwatch.analysis.display import PLAIN_DISPLAY
from groundwatch.commands.predict.units import ShownUnits, units_of
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Sheet, csv_text
from groundwatch.inputs.quantities import add_metric_argument

if TYPE_CHECKING:
    from matplotlib.figure import Figure


STANDARD_OUTPUT = Path("-")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Result:
    """A command's result, in each of the forms in which it can be given."""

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


def add_output_arguments(parser: argparse.ArgumentParser, *, with_units: bool = True) -> None:
    parser.set_defaults(display=PLAIN_DISPLAY)
    group = parser.add_argument_group("output")
    add = group.add_argument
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
    if with_units:
        add_metric_argument(
            group,
            "show metres, km/h and µm/s, and take a flag's bare number as metres or km/h. JSON and CSV "
            "keep their keys' units",
        )


def show(result: Result, arguments: argparse.Namespace) -> int:
    """Gives what the output arguments ask for, and the command's exit code."""
    if arguments.json and arguments.csv == STANDARD_OUTPUT:
        raise InputError("--json and --csv can't both be printed: give --csv a file")
    units = units_of(arguments)
    warnings = list(dict.fromkeys(map(units.words, result.warnings)))
    for warning in warnings:
        print(f"groundwatch: warning: {warning}", file=sys.stderr)
    # Files come first, so that a closed pipe doesn't lose them.
    if arguments.plot:
        _save_plot(result.draw, arguments.plot, units)
    if arguments.csv:
        text = csv_text(result.csv.header, _rounded(result.csv.rows))
        if arguments.csv == STANDARD_OUTPUT:
            sys.stdout.write(text)
            return 0
        arguments.csv.write_text(text, encoding="utf-8", newline="")
    if arguments.json:
        print(json.dumps(_rounded({**result.document, "warnings": warnings}), allow_nan=False))
    else:
        print("\n\n".join("\n".join(units.sheet(sheet).lines()) for sheet in result.sheets))
    return 0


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


def _save_plot(draw: Callable[["Figure"], None], path: Path, units: ShownUnits) -> None:
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {path}: end the name with .png, .svg or .pdf")
    # Matplotlib takes long to import, and most runs draw nothing.
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    # A dollar sign in a user's name for a receiver is not the start of a formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(9, 5.5), layout="constrained")
        draw(figure)
        for text in figure.findobj(Text):
            text.set_text(units.words(text.get_text()))
        figure.savefig(path, dpi=130)
