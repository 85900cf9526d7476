"""InfluxDB's line protocol. The client's `Point` is too slow for many channels, and alters some tags."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.times import SECOND_NS

SCHEMA_VERSION = 1
"""Every point carries it as the tag `schema`."""

Value = str | bool | float | None
_BOOLEANS = (bool, np.bool_)


def band_field(band_hz: float) -> str:
    return f"vdb_{band_hz:g}".replace(".", "_")


def tag_value(text: str) -> str:
    """A name as InfluxDB holds it. Percent-encoding what a tag can't carry keeps different names apart."""
    return re.sub(r"[%\\\x00-\x1f]", lambda found: f"%{ord(found[0]):02X}", text)


@lru_cache(maxsize=8192)
def series_key(measurement: str, **tags: str | None) -> str:
    """The start of a line. An empty tag is left out."""
    values = {name: tag_value(text) for name, text in tags.items() if text} | {"schema": str(SCHEMA_VERSION)}
    escaped = {name: re.sub(r"[, =]", r"\\\g<0>", text) for name, text in values.items()}
    return ",".join([measurement, *(f"{name}={escaped[name]}" for name in sorted(escaped))])


def has_value(value: Value) -> bool:
    return value is not None and (isinstance(value, str) or math.isfinite(value))


def line(key: str, time_ns: int, fields: Mapping[str, Value]) -> str:
    """Fields that are None, NaN or infinite are left out. At least one must have a value."""
    return f"{key} {','.join([each for each in map(_field, fields, fields.values()) if each])} {int(time_ns)}"


@lru_cache(maxsize=4096)
def _text_field(name: str, text: str) -> str:
    return f'{name}="' + re.sub(r'["\\]', r"\\\g<0>", re.sub(r"[\x00-\x1f]", " ", text)) + '"'


def _field(name: str, value: Value) -> str | None:
    if isinstance(value, str):
        return _text_field(name, value)
    if value is None or not math.isfinite(value):
        return None
    if isinstance(value, _BOOLEANS):
        return f"{name}=true" if value else f"{name}=false"
    # A field's first value fixes its type for good, so a whole number must not pass as an integer.
    return f"{name}={int(value)}i" if name.endswith("_ns") else f"{name}={float(value or 0)!r}"


def level_lines(series: SecondLevels, building: str | None) -> Iterator[tuple[int, str]]:
    """The time and line of each second that has a level."""
    key, template = (
        series_key("levels", channel=series.channel, building=building),
        _template(tuple(series.bands_hz)),
    )
    for second, levels in enumerate(series.level_vdb.tolist()):
        fields = template % tuple(levels)
        if not math.isfinite(sum(levels)):
            fields = ",".join(field for field in fields.split(",") if not field.endswith(("nan", "inf")))
        if fields:
            time_ns = int(series.start_ns) + second * SECOND_NS
            yield time_ns, f"{key} {fields} {time_ns}"


@lru_cache
def _template(bands_hz: tuple[float, ...]) -> str:
    return ",".join(f"{band_field(band)}=%.2f" for band in bands_hz)
