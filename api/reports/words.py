"""Figures as a report writes them."""

import math
from collections.abc import Iterable, Sequence

from analysis.bands import band_number
from analysis.levels import Levels

NO_VALUE = "–"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def percent(share: float) -> str:
    """Rounded down, so that only a record with no gap reads 100 %."""
    tenths = math.floor(share * 1000 + 1e-9)
    if 0 < share < 0.001:
        return "<0.1\xa0%"
    return f"{tenths // 10}\xa0%" if tenths in (0, 1000) else f"{tenths / 10:.1f}\xa0%"


def duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest_s, "s")]
    first = next((number for number, (count, _) in enumerate(parts) if count), 3)
    return " ".join(f"{count}\xa0{unit}" for count, unit in parts[first : first + 2] if count) or "0\xa0s"


def band_list(bands_hz: Iterable[float]) -> str:
    """Three or more neighbours become a range."""
    runs: list[list[float]] = []
    for band in sorted(bands_hz):
        if runs and band_number(band) == band_number(runs[-1][-1]) + 1:
            runs[-1].append(band)
        else:
            runs.append([band])
    parts = [
        part for run in runs for part in ([f"{run[0]:g}–{run[-1]:g}"] if run[2:] else map("{:g}".format, run))
    ]
    return f"{listed(parts, most=30)}\xa0Hz"


def decibels(value: float | None, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{value:{'+' if signed else ''}z.1f}".replace("-", "−")


def excess(band_hz: float | None, excess_db: float | None) -> str:
    where = f"at {band_hz:g}\xa0Hz" if band_hz else "in PPV"
    return f"{decibels(excess_db, signed=True)}\xa0dB {where}"


def band_cell(value: float | None, *, signed: bool = False) -> str:
    """A sign and two digits leave a band's column no room for a decimal."""
    text = decibels(value, signed=signed)
    return f"{value:+.0f}".replace("-", "−") if text[0] in "+−" and len(text) > 4 else text


def level_cells(levels: Levels, bounds: Levels = (), *, signed: bool = False) -> list[str]:
    """A band with no level shows its upper bound, rounded up to a whole decibel."""
    return [
        f"<{math.ceil(bound):{'+' if signed else ''}}".replace("-", "−")
        if level is None and bound is not None
        else band_cell(level, signed=signed)
        for level, bound in zip(levels, bounds or levels, strict=True)
    ]
