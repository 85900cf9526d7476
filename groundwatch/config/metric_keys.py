"""Each key in feet, inches or mph has a twin in metric units: `chainage_m` for `chainage_ft`."""

from collections.abc import Collection
from typing import Any

from groundwatch.core.units import KM_H_PER_MPH, METRES_PER_FOOT, METRES_PER_INCH

_TWINS = {
    "_ft": ("_m", METRES_PER_FOOT),
    "_in": ("_mm", 1000 * METRES_PER_INCH),
    "_mph": ("_km_h", KM_H_PER_MPH),
}


def twin_of(key: str) -> tuple[str, float] | None:
    """A key's metric twin, with how many of the twin's unit make one of the key's. None if it has none."""
    for ending, (metric, factor) in _TWINS.items():
        if key.endswith(ending):
            return key.removesuffix(ending) + metric, factor
    return None


def _converted(value: Any, factor: float, key: str) -> Any:
    if isinstance(value, list):
        return [_converted(each, factor, key) for each in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} takes a number, without quotes or a unit")
    return value / factor


def in_us_units(table: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """The table with the twins of these keys converted."""
    table = dict(table)
    for key in keys:
        if (twin := twin_of(key)) and twin[0] in table:
            if key in table:
                raise ValueError(f"give either {twin[0]} or {key}, not both")
            table[key] = _converted(table.pop(twin[0]), twin[1], twin[0])
    return table


def as_written(tables: Any, place: tuple[int | str, ...]) -> tuple[int | str, ...]:
    """The path to a faulty key, with its metric twin's name where that is what the file has."""
    if not place or not isinstance(tables, dict | list):
        return place
    part = place[0]
    if isinstance(part, str) and (twin := twin_of(part)) and twin[0] in tables:
        return twin[0], *place[1:]
    inner = dict(enumerate(tables)) if isinstance(tables, list) else tables
    return part, *as_written(inner.get(part), place[1:])
