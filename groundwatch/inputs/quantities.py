"""Distances in feet or metres and speeds in mph or km/h, from the command line and from tables."""

import argparse
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.core.errors import InputError
from groundwatch.core.units import KM_H_PER_MPH, METRES_PER_FOOT

if TYPE_CHECKING:
    from groundwatch.core.tables.reader import Row, Table

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(.*?)\s*")
_OTHER_UNITS = "km|cm|mm|in|yd|yards|mi|miles|m_s|ft_s"


class BareNumber(float):
    """A figure that was typed with no unit. It counts in the US unit, except with `--metric`."""

    as_metric: float
    """Its value in the US unit, if the metric one was meant."""


@dataclass(frozen=True)
class Quantity:
    """A kind of value that users give in either of two units. It is always returned in the first."""

    factors: Mapping[str, float]
    """What to multiply by, for each spelling of a unit."""
    suffixes: tuple[str, ...]
    """The spellings that may end a column's name."""
    examples: str

    def parse(self, text: str) -> float:
        """An `argparse` type for a value of 0 or more. A bare number is in the first unit."""
        if match := _NUMBER_AND_UNIT.fullmatch(text.lower()):
            try:
                value = float(match[1]) * (self.factors[match[2]] if match[2] else 1.0)
            except (ValueError, KeyError):
                value = math.nan
            if 0 <= value < math.inf:
                return value if match[2] else self.bare(value)
        raise argparse.ArgumentTypeError(f"{text!r} is not {self.examples}")

    def bare(self, value: float) -> BareNumber:
        number = BareNumber(value)
        number.as_metric = value * self.factors[self.suffixes[1]]
        return number

    def column(self, table: "Table", *stems: str) -> str | None:
        """The column named by one of the stems and a unit, such as `offset_m`."""
        for stem in stems:
            for suffix in self.suffixes:
                if table.has(f"{stem}_{suffix}"):
                    return f"{stem}_{suffix}"
        for stem in stems:
            for column in table.columns:
                if re.fullmatch(rf"{stem}(_({_OTHER_UNITS}))?", column):
                    raise InputError(f"{table.name}: give the column {column} as {self._names(stem)}")
        return None

    def required_column(self, table: "Table", stem: str, *other_stems: str) -> str:
        if column := self.column(table, stem, *other_stems):
            return column
        raise InputError(
            f"{table.name} needs a column {self._names(stem)}; its columns are {', '.join(table.columns)}"
        )

    def cell(self, row: "Row", column: str) -> float:
        return row.number(column) * self._factor(column)

    def optional_cell(self, row: "Row", column: str | None) -> float | None:
        if column is None or (value := row.optional_number(column)) is None:
            return None
        return value * self._factor(column)

    def _factor(self, column: str) -> float:
        return next(self.factors[suffix] for suffix in self.suffixes if column.endswith(f"_{suffix}"))

    def _names(self, stem: str) -> str:
        return " or ".join(f"{stem}_{suffix}" for suffix in self.suffixes[:2])


DISTANCE = Quantity(
    dict.fromkeys(("ft", "feet", "foot", "'"), 1.0)
    | dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1 / METRES_PER_FOOT),
    ("ft", "m", "feet", "metres", "meters"),
    "a distance such as 100, 100ft or 30m",
)
"""In feet."""

SPEED = Quantity(
    {"mph": 1.0} | dict.fromkeys(("km/h", "km_h", "kmh", "kph"), 1 / KM_H_PER_MPH),
    ("mph", "km_h", "kmh", "kph"),
    "a speed such as 45, 45mph or 72km/h",
)
"""In miles an hour."""


def add_metric_argument(group: "argparse._ArgumentGroup", help_text: str) -> None:
    """Adds `--metric`, which sets `arguments.display`."""
    group.add_argument(
        "--metric",
        dest="display",
        action="store_const",
        const=Display("metric"),
        default=PLAIN_DISPLAY,
        help=help_text,
    )
