"""All that a file states about a channel, each with where it stands. `settling` weighs them."""

from dataclasses import dataclass, fields
from typing import Generic, Self, TypeVar

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class Statement(Generic[T]):
    """One thing that a file states, such as a unit, with where it does so."""

    value: T | None
    """None where it isn't understood, or can't be applied."""
    source: str
    """To name in a message, such as "the heading 'z (mm/s)'"."""
    is_guess: bool = False
    """The file doesn't label it, so it may be about something else."""


@dataclass(frozen=True)
class Statements:
    """All that is stated about a channel, by kind. Of each kind, the one with most authority comes first."""

    units: tuple[Statement[str], ...] = ()
    """The unit of the samples as they stand, with any factor: `m/s × 1e-06`."""
    factors: tuple[Statement[str], ...] = ()
    """Scale factors that may or may not have been applied."""
    sensitivities: tuple[Statement[str], ...] = ()
    """What describes the sensor, and is no reason to doubt a stated unit."""
    rates_hz: tuple[Statement[float], ...] = ()
    time_units_s: tuple[Statement[float], ...] = ()
    """The unit of a column of times whose heading gives none."""
    starts: tuple[Statement[str], ...] = ()
    """Dates and times as they were written."""
    dates: tuple[Statement[str], ...] = ()
    """Likewise, where the file doesn't say what they are the time of, or gives only a day."""
    delays_s: tuple[Statement[float], ...] = ()
    """From the stated start to the first sample."""
    zones: tuple[Statement[str], ...] = ()
    """The zone of times that name none themselves."""
    vertical: tuple[Statement[bool], ...] = ()
    counts: tuple[Statement[float], ...] = ()
    """How many samples there are."""
    durations_s: tuple[Statement[float], ...] = ()
    markers: tuple[Statement[float], ...] = ()
    """Numbers that stand for a missing sample."""

    def __add__(self, other: Self) -> Self:
        return type(self)(**{kind: getattr(self, kind) + getattr(other, kind) for kind in _KINDS})

    def otherwise(self, other: Self) -> Self:
        """With the other's statements of each kind that has none here."""
        return type(self)(**{kind: getattr(self, kind) or getattr(other, kind) for kind in _KINDS})


_KINDS = [each.name for each in fields(Statements)]


def stating(value: T | None, source: str) -> tuple[Statement[T], ...]:
    """One statement, or none where the file leaves the place empty."""
    return () if value is None or value == "" else (Statement(value, source),)
