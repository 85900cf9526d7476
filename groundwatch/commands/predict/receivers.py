"""Assessing a list of receivers. Each setting is an option for them all, and a column for each alone."""

import argparse
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import DISTANCE, Quantity
from groundwatch.inputs.site_tables import read_rows

MOST_RECEIVERS = 20_000
_NAME_COLUMNS = ("receiver", "name", "id", "building", "station", "address")
_DISTANCE_STEMS = ("distance", "offset")
_MOST_NAMED = 4


def words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in re.split(r"[,;+|]", text) if word.strip())


@dataclass(frozen=True)
class Setting:
    """One input of an assessment. A flag gives it for all receivers, and a column for each."""

    field: str
    """Its name in the method's case, and the name of its column."""
    option: str
    kind: Quantity | Callable[[str], Any]
    """A quantity with units, `float`, `int`, `str` or `words`."""
    help: str
    other_columns: Sequence[str] = ()

    @property
    def metavar(self) -> str:
        unit = self.field.rpartition("_")[2]
        if unit in ("mph", "db", "dba", "vdb"):
            return unit.upper()
        return "NUMBER" if self.kind in (int, float) else "NAME"

    def column(self, table: Table) -> str | None:
        if isinstance(self.kind, Quantity):
            return self.kind.column(table, self.option)
        return next(filter(table.has, (self.field, self.option.replace("-", "_"), *self.other_columns)), None)

    def cell(self, row: Row, column: str) -> Any:
        """None for an empty cell."""
        if isinstance(self.kind, Quantity):
            return self.kind.optional_cell(row, column)
        if self.kind not in (int, float):
            # A spreadsheet may write the category 2 as 2.0.
            text = re.sub(r"^(\d+)[.,]0+$", r"\1", row.text(column))
            return None if text in ("", "-") else self.kind(text)
        number = row.optional_number(column)
        if number is None or self.kind is float:
            return number
        if not number.is_integer():
            raise InputError(f"{row.where}: {column} must be a whole number, not {number:g}")
        return int(number)


class Assessment(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


A = TypeVar("A", bound=Assessment)


@dataclass(frozen=True)
class Inventory(Generic[A]):
    """The results for a list of receivers."""

    receivers: list[tuple[str, A]]
    """Each one's name and result, in the user's order."""
    warnings: list[str]

    def document(self) -> dict[str, list[dict[str, Any]]]:
        results: list[tuple[str, Any]] = self.receivers
        return {"receivers": [{"receiver": name, **asdict(result)} for name, result in results]}

    def csv(self) -> Sheet:
        """A row for each receiver, with every single figure of the JSON."""
        rows = [dict(_flattened(each)) for each in self.document()["receivers"]]
        header = list(dict.fromkeys(name for row in rows for name in row if name != "warnings"))
        header.append("warnings")
        return Sheet(header, [[row.get(name) for name in header] for row in rows])


def add_receiver_arguments(parser: argparse.ArgumentParser, settings: Sequence[Setting]) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--distance", nargs="+", type=DISTANCE.parse, metavar="FT", help="one or more, such as 100 or 30m")
    where(
        "--receivers", type=Path, metavar="FILE", help="a table with receiver and distance_ft or distance_m"
    )
    add = parser.add_argument_group(
        "settings", "A column of the same name in the receivers table overrides each, row by row."
    ).add_argument
    for setting in settings:
        add(
            f"--{setting.option}",
            dest=setting.field,
            type=setting.kind.parse if isinstance(setting.kind, Quantity) else setting.kind,
            action="extend" if setting.kind is words else "store",
            metavar=setting.metavar,
            help=setting.help,
        )


def assess_receivers(
    arguments: argparse.Namespace, settings: Sequence[Setting], assess: Callable[..., A]
) -> Inventory[A]:
    """Assesses each receiver.

    `assess` gets `distance_ft` and the settings that have a value, by their fields' names.
    """
    given = {each.field: value for each in settings if (value := getattr(arguments, each.field)) is not None}
    if arguments.receivers:
        receivers, warnings = _assess_rows(read_rows(arguments.receivers), settings, given, assess)
    elif arguments.distance:
        display = arguments.display
        receivers = [
            (
                f"{round(display.distance_value(each), 1):g} {display.distance_unit}",
                assess(distance_ft=each, **given),
            )
            for each in arguments.distance
        ]
        warnings = []
    else:
        raise InputError("say where the receivers are, with --distance or --receivers")
    concerned: dict[str, list[str]] = {}
    for name, result in receivers:
        for warning in result.warnings:
            concerned.setdefault(warning, []).append(name)
    for warning, names in concerned.items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        warnings.append(f"{warning} ({', '.join(names[:_MOST_NAMED])}{more})" if receivers[1:] else warning)
    return Inventory(receivers, warnings)


def _assess_rows(
    table: Table, settings: Sequence[Setting], given: Mapping[str, Any], assess: Callable[..., A]
) -> tuple[list[tuple[str, A]], list[str]]:
    if len(table.rows) > MOST_RECEIVERS:
        raise InputError(f"{table.name} has more than {MOST_RECEIVERS} receivers: split it")
    name_column = next(filter(table.has, _NAME_COLUMNS), "")
    distance = DISTANCE.required_column(table, *_DISTANCE_STEMS)
    columns = [(setting, column) for setting in settings if (column := setting.column(table))]
    receivers = []
    for number, row in enumerate(table.rows, 1):
        cells = {
            each.field: value for each, column in columns if (value := each.cell(row, column)) is not None
        }
        try:
            result = assess(distance_ft=DISTANCE.cell(row, distance), **{**given, **cells})
        except AnalysisError as error:
            raise InputError(f"{row.where}: {error}") from None
        receivers.append(((name_column and row.text(name_column)) or f"receiver {number}", result))
    # A misspelt column would otherwise leave its setting at the default without a word.
    used = {each.replace("_", "") for each in (name_column, distance, *(column for _, column in columns))}
    unused = ", ".join(column for column in table.columns if column.replace("_", "") not in used)
    return receivers, [f"{table.name}: these columns are not used: {unused}"] if unused else []


def _flattened(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif key == "warnings":
            yield key, "; ".join(value)
        elif not isinstance(value, tuple):
            yield f"{prefix}{key}", value
