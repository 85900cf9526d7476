"""What a user can say where a file leaves it open."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal

from groundwatch.acquisition.files.stretch import Warn
from groundwatch.core.text.dates import DateOrder
from groundwatch.core.text.numbers import DecimalSign


@dataclass(frozen=True)
class Hints:
    """The flags that settle what a file leaves open, such as `--time-column` and `--date-order`."""

    time_column: str | None = None
    """A heading, a number from 1, or "none" where no column gives the time."""
    time_unit: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalSign | None = None
    zone: tzinfo | None = None
    """The zone of dates that name none."""
    join: bool = False
    """Whether the files follow each other without a break, in the order given."""
    start: datetime | None = None
    """The time of the first sample."""
    vertical: tuple[str, ...] = ()
    """The channels that are vertical, or "all" or "none"."""
    columns: Literal["channels", "samples"] | None = None
    """Whether a row's numbers are of different sensors, or follow each other in time."""


@dataclass(frozen=True)
class Request:
    """What each format's reader is given beside the file."""

    rate_hz: float | None
    hints: Hints
    warn: Warn
