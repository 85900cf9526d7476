"""Units of ground motion, as column headings spell them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from groundwatch.core.times import DAY_S
from groundwatch.core.units import STANDARD_GRAVITY_M_S2

Quantity = Literal["velocity", "acceleration"]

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
    """A unit of velocity or of acceleration."""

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
        for per_time in ("/s2", "/s/s", "/ss", "s-2")
    },
    "ips": Unit("velocity", 1 / 0.0254),
    "uips": Unit("velocity", 1 / 2.54e-8),
    "gal": Unit("acceleration", 100.0),
    "g": Unit("acceleration", 1 / STANDARD_GRAVITY_M_S2),
    "mg": Unit("acceleration", 1e3 / STANDARD_GRAVITY_M_S2),
    "ug": Unit("acceleration", 1e6 / STANDARD_GRAVITY_M_S2),
}

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": float(DAY_S)}

FACTOR = (
    r"(?:\d+(?:[.,]\d+)? ?[x×*·] ?)?10(?:(?:\^|\*\*)(?:[+-]?\d+|\([+-]?\d+\))|-\d\d?(?!\d))"
    r"|\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
)
"""A number that goes with a unit, such as 5e-8, 10^-6 or 0.01, after `plain_signs`."""

_WORDS = {
    r"\bper\b": "/",
    r"sec(ond)?s?": "s",
    r"met(er|re)s?": "m",
    r"inch(es)?": "in",
    r"^milli-?": "m",
    r"^microns?(?![a-z])": "um",
    r"^centi-?": "c",
    r"^micro-?": "u",
    r"^nano-?": "n",
    r"^minutes?$": "min",
    r"^(hours?|hrs?)$": "h",
    r"^days?$": "d",
    r"squared": "2",
    r"^g'?s$|^gn$": "g",
}
_OTHER_UNIT = re.compile(r"[mu]?v|volts?|counts?|cts|lsb|k?n|lbf?|pa|°[cf]|deg ?[cf]?|%|db|hz|[cmu]?m|in")
_SCALED = re.compile(
    rf"[x×*]? ?(?P<before>{FACTOR}) ?[*·]?(?P<unit>\D.*)|(?P<first>.+?) ?[x×*] ?(?P<after>{FACTOR})"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<【]([^()\[\]]*)[)\]}>】]")
_CHANGES_THE_UNIT = re.compile(r"(10[\^-]+\d+|\de-?\d+|[x×*] ?10+|0\.0*1|milli|micro|nano|[\s_](m?V|pC)/)$")
"""What stands in front of the unit in `1e-3 m/s` or `mV/g`."""
_SEPARATOR = re.compile(r"\s+in\s+|\s*[,:/]\s*|[ _]+")


def plain_spelling(unit: str) -> str:
    """One spelling for m/s², m/s^2 and M/SEC**2."""
    text = unit
    if "Â" in text or "Î" in text:  # UTF-8 that a program took for Windows-1252 and saved again
        text = text.encode("cp1252", "ignore").decode("utf-8", "ignore")
    text = unicodedata.normalize("NFKC", text).lower().strip().replace("μ", "u").replace("−", "-")
    text = text.replace("∕", "/").replace("_per_", "/")
    for spelling, short in _WORDS.items():
        text = re.sub(spelling, short, text)
    return re.sub(r"[\s^*·⋅.()]", "", text)


def plain_signs(text: str) -> str:
    """With 10⁻⁶ as 10^-6, and plain minus signs, brackets and spaces."""
    text = re.sub("[⁻⁺⁰¹²³⁴-⁹]+", lambda raised: "^" + unicodedata.normalize("NFKC", raised[0]), text)
    return text.translate(str.maketrans("−–∕（）［］\xa0\u3000", "--/()[]  "))


def factor_value(text: str) -> float:
    """The value of a `FACTOR`. NaN for 10e-6, by which some mean 1e-6."""
    text = re.sub(r"[ ()]", "", text.lower()).replace(",", ".")
    if power := re.fullmatch(r"(?:(.+)[x×*·])?10(?:\^|\*\*|(?=-))([+-]?\d+)", text):
        return float(f"{power[1] or 1}e{power[2]}")
    return math.nan if text.startswith("10e") else float(text)


def motion_unit(text: str) -> Unit | None:
    return _UNITS.get(plain_spelling(text))


def scaled_unit(text: str) -> Unit | None:
    """The unit of motion that the text names, with any factor below 1, as in `1e-6 m/s` or `mm/s × 0.01`."""
    if (unit := motion_unit(text)) or not (found := _SCALED.fullmatch(plain_signs(text).strip())):
        return unit
    unit, factor = (
        motion_unit(found["unit"] or found["first"]),
        factor_value(found["before"] or found["after"]),
    )
    # `0.5 g` is likelier to be a range, and `× 1000` may say what was done or what is to be done.
    is_clear = 0 < factor < 1 and (
        found["after"] or math.isclose(math.log10(factor), round(math.log10(factor)))
    )
    return Unit(unit.quantity, unit.per_si / factor) if unit and is_clear else None


def is_unit(text: str) -> bool:
    """Whether the text is a unit of anything that a logger records."""
    plain = plain_spelling(text)
    return plain in _UNITS or plain in SECONDS or bool(_OTHER_UNIT.fullmatch(plain))


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in `z (mm/s)`, `z [g]`, `z / mm/s` or `z_mm_s`. The unit may be empty."""
    heading = heading.translate(str.maketrans("（）［］\xa0\u3000", "()[]  ")).strip()
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2].strip()
    for inner in re.finditer(r"\s*[(\[]([^()\[\]]*)[)\]]", heading):
        if motion_unit(inner[1]):
            return heading.replace(inner[0], "", 1).strip(), inner[1]
    # "Sensor G" and "G" are as likely to be labels as to be in g.
    if re.fullmatch(r"(?!.*acc).*\bg", heading, re.IGNORECASE):
        return heading, ""
    if motion_unit(heading):
        return heading, heading
    for separator in _SEPARATOR.finditer(heading):
        name, unit = heading[: separator.start()], heading[separator.end() :]
        unit = re.sub(r"_per_|_|(?<=m)p(?=s2?$)", "/", unit)
        if motion_unit(unit) and not _CHANGES_THE_UNIT.search(name + separator[0].strip(" _")):
            return heading, unit
    return heading, ""
