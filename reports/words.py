"""Figures as a report writes them."""

import math
import re
from collections.abc import Iterable

from groundwatch.analysis import wording
from groundwatch.analysis.display import Display, significant
from groundwatch.analysis.events import Standing
from groundwatch.analysis.levels import Levels, to_um_s

NO_VALUE = "–"
STANDING_NAMES: dict[Standing | None, str] = {
    "exceeds": "confirmed exceedance",
    "candidate": "candidate",
    "inconclusive": "inconclusive",
    "complies": "complied",
    "not_judged": "not judged",
    None: "no event",
}


def percent(share: float) -> str:
    """A share as a percentage, rounded down so that only a record with no gap reads 100 %."""
    tenths = math.floor(share * 1000 + 1e-9)
    if 0 < share < 0.001:
        return "<0.1\xa0%"
    return f"{tenths // 10}\xa0%" if tenths in (0, 1000) else f"{tenths / 10:.1f}\xa0%"


def unbroken(text: str) -> str:
    """Keeps each figure on one line with its unit, and sets its minus sign."""
    return re.sub(r" -(?=\d)", " −", re.sub(r"(?<=\d) (?=Hz|dB|%)", "\xa0", text))


def band_list(bands_hz: Iterable[float]) -> str:
    return unbroken(wording.band_list(bands_hz))


def decibels(value: float | None, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{value:{'+' if signed else ''}z.1f}".replace("-", "−")


def excess(band_hz: float | None, excess_db: float | None) -> str:
    where = f"at {band_hz:g}\xa0Hz" if band_hz else "in PPV"
    return f"{decibels(excess_db, signed=True)}\xa0dB {where}"


def band_cell(value: float | None, *, signed: bool = False) -> str:
    """Decibels for a band's column. With a sign and two digits, there is no room for a decimal."""
    text = decibels(value, signed=signed)
    return f"{value:+.0f}".replace("-", "−") if text[0] in "+−" and len(text) > 4 else text


def decibel_cells(levels: Levels, bounds: Levels = (), *, signed: bool = False) -> list[str]:
    """A cell for each band. A band with no level shows its upper bound, rounded up to a whole decibel."""
    return [
        f"<{math.ceil(bound):{'+' if signed else ''}}".replace("-", "−")
        if level is None and bound is not None
        else band_cell(level, signed=signed)
        for level, bound in zip(levels, bounds or levels, strict=True)
    ]


def _velocity_cell(level_vdb: float | None, bound_vdb: float | None) -> str:
    """In five characters at most, which is all that a band's column holds."""
    if level_vdb is not None:
        um_s = to_um_s(level_vdb)
        return significant(um_s, 3 if um_s >= 1 else 2 if um_s >= 0.01 else 1)
    if bound_vdb is None:
        return NO_VALUE
    step = 10.0 ** max(math.floor(math.log10(to_um_s(bound_vdb))) - 1, -3)
    return f"<{math.ceil(to_um_s(bound_vdb) / step) * step:g}".replace("<0.0", "<.0")


def level_cells(levels: Levels, bounds: Levels, display: Display) -> list[str]:
    """A cell for each band, in the site's unit of level. A band with no level shows its upper bound."""
    if display.metric:
        return list(map(_velocity_cell, levels, bounds or levels))
    return decibel_cells(levels, bounds)
