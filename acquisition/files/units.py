"""Units of ground motion, as column headings spell them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["velocity", "acceleration"]

_STANDARD_GRAVITY_M_S2 = 9.80665
_METRES = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "nm": 1e-9,
    "in": 0.0254,
    "uin": 2.54e-8,
    "ft": 0.3048,
}


@dataclass(frozen=True)
class Unit:
    quantity: Quantity
    per_si: float
    """How many of it make 1 m/s, or 1 m/s²."""


_UNITS = {
    **{
        length + per_time: Unit("velocity", 1 / metres)
        for length, metres in _METRES.items()
        for per_time in ("/s", "s-1")
    },
    **{
        length + per_time: Unit("acceleration", 1 / metres)
        for length, metres in _METRES.items()
        for per_time in ("/s2", "/s/s", "s-2")
    },
    "ips": Unit("velocity", 1 / 0.0254),
    "gal": Unit("acceleration", 100.0),
    "g": Unit("acceleration", 1 / _STANDARD_GRAVITY_M_S2),
    "mg": Unit("acceleration", 1e3 / _STANDARD_GRAVITY_M_S2),
    "ug": Unit("acceleration", 1e6 / _STANDARD_GRAVITY_M_S2),
}

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[ _]([a-zµμ]+(?:[_/]s\^?[2²]?)?)", re.IGNORECASE)


def plain_spelling(unit: str) -> str:
    """One spelling for m/s², m/s^2 and M/SEC**2."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("−", "-")
    return re.sub(r"[\s^*·]", "", re.sub(r"sec(ond)?s?", "s", text))


def motion_unit(text: str) -> Unit | None:
    return _UNITS.get(plain_spelling(text))


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in `z (mm/s)`, `z [g]` or `z_mm_s`. The unit is empty where there is none."""
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2]
    # "Sensor G" and "G" are as likely to be labels as to be in g.
    if re.fullmatch(r"(?!acc).*\bg", heading, re.IGNORECASE):
        return heading, ""
    if (match := _SUFFIXED.fullmatch(heading)) and motion_unit(unit := match[2].replace("_", "/")):
        return heading, unit
    return heading, heading if motion_unit(heading) else ""
