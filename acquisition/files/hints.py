"""What a user can say where a file leaves it open."""

from dataclasses import dataclass
from datetime import tzinfo

from acquisition.date_text import DateOrder
from acquisition.number_text import DecimalSign


@dataclass(frozen=True)
class Hints:
    time_column: str | None = None
    """A heading, a number from 1, or "none" where every column holds samples."""
    time_unit: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalSign | None = None
    zone: tzinfo | None = None
    """Of dates that name none."""
    join: bool = False
    """Whether files without a clock follow each other without a break, in the order given."""
