"""The [health] section: when the monitor reports a fault of its own."""

from pydantic import Field, field_validator

from groundwatch.config.section import ConfigSection, SecretUrl
from groundwatch.core.times import HOUR_S
from groundwatch.monitor.health.status import FAULT_KINDS


class HealthConfig(ConfigSection):
    silent_s: float = Field(default=120, ge=1)
    clear_s: float = Field(default=120, ge=0)
    """How long a cause must be gone for its fault to be over."""
    clock_s: float = Field(default=1, gt=0)
    noise_floor_db: float = Field(default=10, ge=4)
    ignore: tuple[str, ...] = ()
    """Kinds of fault, each alone or as "KIND:SUBJECT"."""
    heartbeat_url: SecretUrl | None = None
    """Fetched while monitoring works. Whoever knows it can hide the hub's death, so it is a secret."""
    heartbeat_s: float = Field(default=60, ge=1, le=HOUR_S)

    @field_validator("ignore")
    @classmethod
    def _known(cls, ignore: tuple[str, ...]) -> tuple[str, ...]:
        for kind in (each.partition(":")[0] for each in ignore):
            if kind not in FAULT_KINDS:
                raise ValueError(f"{kind!r} is no kind of fault; there are {', '.join(FAULT_KINDS)}")
        return ignore
