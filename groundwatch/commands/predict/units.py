"""`--metric`. The methods and their messages are in US units, so all is converted on the way in and out."""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

from groundwatch.analysis.display import Display, significant
from groundwatch.analysis.levels import to_um_s
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Sheet
from groundwatch.core.units import KM_H_PER_MPH, METRES_PER_FOOT, METRES_PER_INCH
from groundwatch.inputs.quantities import BareNumber

_METRIC: dict[str, tuple[str, Callable[[float], float]]] = {
    "ft": ("m", lambda value: value * METRES_PER_FOOT),
    "mph": ("km/h", lambda value: value * KM_H_PER_MPH),
    "in/s": ("mm/s", lambda value: value * METRES_PER_INCH * 1000),
    "VdB": ("µm/s", to_um_s),
}
_UNIT = "|".join(_METRIC)
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_FIGURES = re.compile(rf"(?<![\w.])(?:({_NUMBER}) to )?({_NUMBER}) ({_UNIT})(?![\w/])")
_HEADING = re.compile(rf"(?:^|(?<=, ))({_UNIT})$")
_LOUDEST_VDB = 1000


def _short(value: float) -> str:
    text = significant(value)
    return text.rstrip("0").rstrip(".") if "." in text else text


class _Converted(float):
    """Has three digits in a table, whatever format its column has in US units."""

    def __format__(self, _specification: str) -> str:
        return significant(float(self))


def _metric_figures(match: re.Match[str]) -> str:
    name, convert = _METRIC[match[3]]
    values = [float(each.replace(",", "")) for each in match.groups()[:2] if each]
    if max(values) > (_LOUDEST_VDB if match[3] == "VdB" else 1e15):
        return match[0]
    return f"{' to '.join(_short(convert(each)) for each in values)} {name}"


@dataclass(frozen=True)
class ShownUnits:
    """Converts figures, texts and tables to metric for `--metric`. Without that flag, it changes nothing."""

    display: Display

    def name(self, unit: str) -> str:
        return _METRIC[unit][0] if self.display.metric else unit

    def figure(self, value: float | None, unit: str) -> float | None:
        """A cell of a table."""
        return _Converted(_METRIC[unit][1](value)) if self.display.metric and value is not None else value

    def limit(self, level_vdb: float) -> str:
        return _short(to_um_s(level_vdb)) if self.display.metric else f"{level_vdb:g}"

    def words(self, text: str) -> str:
        """Converts each figure that has its unit beside it, such as "25 ft" or "30 to 55 mph"."""
        return _FIGURES.sub(_metric_figures, text) if self.display.metric else text

    def sheet(self, sheet: Sheet) -> Sheet:
        """Converts its words, and the figures of each column whose heading ends in a unit."""
        if not self.display.metric:
            return sheet
        units = [match and match[1] for match in map(_HEADING.search, sheet.header)]
        header = [_HEADING.sub(lambda match: self.name(match[1]), self.words(each)) for each in sheet.header]
        rows = [
            [
                self.figure(cell, unit) if unit and isinstance(cell, int | float) else cell
                for cell, unit in zip(row, units, strict=True)
            ]
            for row in sheet.rows
        ]
        notes = list(map(self.words, sheet.notes))
        return replace(sheet, header=header, rows=rows, title=self.words(sheet.title), notes=notes)

    @property
    def sum_notes(self) -> list[str]:
        """The note that a metric table needs if its terms in dB add up to a level."""
        return ["The terms are in dB, and a sum of 0 dB is 0.0254 µm/s."] * self.display.metric


def units_of(arguments: argparse.Namespace) -> ShownUnits:
    return ShownUnits(arguments.display)


def _as_metric(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_metric, value))
    return value.as_metric if isinstance(value, BareNumber) else value


def in_chosen_units(run: Callable[[argparse.Namespace], int]) -> Callable[[argparse.Namespace], int]:
    """With `--metric`, a flag's bare number is in metres or km/h, and so are the figures of a refusal."""

    @wraps(run)
    def converting(arguments: argparse.Namespace) -> int:
        if not arguments.display.metric:
            return run(arguments)
        try:
            return run(argparse.Namespace(**{key: _as_metric(each) for key, each in vars(arguments).items()}))
        except InputError as error:
            raise InputError(units_of(arguments).words(str(error))) from None

    return converting


def _as_feet(value: Any) -> Any:
    return list(map(float, value)) if isinstance(value, list) else float(value)


def add_distance(add: Callable[..., object], name: str, parse: Callable[[str], Any], **options: Any) -> None:
    """`--NAME`, and `--NAME-ft`, whose bare numbers are feet even with `--metric`."""
    add(f"--{name}-ft", type=lambda text: _as_feet(parse(text)), **options)
    options["help"] = "the same, but in metres with --metric"
    add(f"--{name}", type=parse, dest=f"{name}_ft", **options)
