"""The settings of the hub's health checks."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path


@dataclass(frozen=True)
class HealthSettings:
    silent_s: float
    """A channel that has sent nothing for this long is silent."""
    clear_s: float
    """How long a cause must be gone for its fault to be over."""
    clock_s: float
    """A clock that is further off than this is a fault."""
    noise_floor_db: float
    """A noise floor that has moved by more than this is a fault."""
    ignore: tuple[str, ...]
    """Kinds of fault to ignore, each alone or as "KIND:SUBJECT"."""
    noise_floor_since: Mapping[str, date | None]
    """By channel, the day from which its usual noise floor counts."""
    data_dir: Path
    min_free_gb: float
    influxdb: bool
    mail_zone: tzinfo | None
    """The time zone of mails about faults. None where the hub sends no mail."""
    secrets: tuple[str, ...]
    """Texts that are blanked in faults' sentences."""
    webhook: bool = False
    """Whether faults also go to the webhook."""
