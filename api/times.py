"""Times as the API takes and gives them."""

from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

from analysis.events import Event, Gap

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_ns(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1) * 1000


def to_iso(time_ns: int) -> str:
    return (_EPOCH + timedelta(microseconds=time_ns // 1000)).isoformat().replace("+00:00", "Z")


def with_times(value: Event | Gap) -> dict[str, Any]:
    """The fields, with each time as ISO 8601 and as seconds since 1970."""
    fields = asdict(value)
    for key in [key for key in fields if key.endswith("_ns")]:
        time_ns, name = fields.pop(key), key.removesuffix("_ns")
        fields |= {name: to_iso(time_ns), f"{name}_s": time_ns / 1e9}
    return fields
