"""Limits that events are judged against. Each names the metric that it limits."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Literal

from groundwatch.analysis.bands import (
    DEFAULT_RANGE_HZ,
    WIDEST_RANGE_HZ,
    band_number,
    bands_between,
    exact_hz,
    nominal_hz,
)
from groundwatch.analysis.levels import REFERENCE_M_S, Array, Spectrum, from_um_s, in_bands, to_um_s
from groundwatch.core.errors import AnalysisError
from groundwatch.core.times import SECOND_NS
from groundwatch.core.units import METRES_PER_INCH

Metric = Literal["passage_mean", "max_1s", "ppv"]

METRIC_NAMES: dict[Metric, str] = {
    "passage_mean": "energy mean over the passage",
    "max_1s": "highest one-second RMS",
    "ppv": "peak particle velocity",
}

DAMAGE_PPV_IN_S = {"I": 0.5, "II": 0.3, "III": 0.2, "IV": 0.12}
"""Damage-risk limits by building category (FTA 2006, construction vibration)."""

THRESHOLD = "threshold"
"""The id of a building's own limits."""
OWN_PREFIXES = ("vdb:", "um/s:", "µm/s:")
"""How the id of a user's own limit on all vibration begins."""

_LEVELS_VDB = (-100.0, 200.0)
_UM_S = re.compile(r"[uµμ]m/s\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Criterion:
    """A named limit on one metric: band by band, or a single velocity for PPV."""

    id: str
    name: str
    metric: Metric
    limit_vdb: Spectrum
    trains_only: bool = False
    vertical_only: bool = False
    hours: tuple[int, int] | None = None
    """The local hours from and until which it holds; None for all day."""
    limit_m_s: float | None = None
    """The limit on PPV, which has no bands."""

    @property
    def limits_all_vibration(self) -> bool:
        """Whether it limits the level itself, all the time, whatever the source."""
        return self.metric == "passage_mean" and not self.trains_only

    def holds_at(self, time_ns: int, zone: tzinfo = UTC) -> bool:
        if self.hours is None:
            return True
        start, end = self.hours
        hour = datetime.fromtimestamp(time_ns // SECOND_NS, zone).hour
        return (hour - start) % 24 < (end - start) % 24


def building_threshold(building_name: str, threshold_vdb: Spectrum) -> Criterion:
    """A building's own limits on trains, judged as the UW report's chapter 9 asks."""
    name = f"{building_name} threshold"
    return Criterion(THRESHOLD, name, "passage_mean", threshold_vdb, trains_only=True, vertical_only=True)


def _vc(letter: str, level_vdb: float) -> Criterion:
    # A and B limit acceleration from 4 to 8 Hz. The stricter curves stay flat down to 1 Hz.
    if letter in "AB":
        limit = {band: level_vdb + max(0.0, 20 * math.log10(8 / band)) for band in bands_between(4, 80)}
    else:
        limit = dict.fromkeys(bands_between(1, 80), level_vdb)
    return Criterion(f"vc-{letter.lower()}", f"VC-{letter}", "passage_mean", limit)


def _nist_a() -> Criterion:
    # 0.025 µm RMS displacement up to 20 Hz, and 125 µin/s from there.
    limit = {
        band: 20 * math.log10(2 * math.pi * exact_hz(band) * 0.025e-6 / REFERENCE_M_S if band < 20 else 125)
        for band in bands_between(1, 100)
    }
    return Criterion("nist-a", "NIST-A", "passage_mean", limit)


def _fta(name: str, level_vdb: float, hours: tuple[int, int] | None = None) -> Criterion:
    limit = dict.fromkeys(bands_between(8, 80), level_vdb)
    return Criterion(f"fta-{name.split()[-1]}", f"FTA {name}", "max_1s", limit, trains_only=True, hours=hours)


def _ppv(criterion_id: str, name: str, limit_in_s: float) -> Criterion:
    return Criterion(
        criterion_id, f"{name} {limit_in_s:g} in/s", "ppv", {}, limit_m_s=limit_in_s * METRES_PER_INCH
    )


VC_CURVES = tuple(_vc(letter, 66.0 - 6 * step) for step, letter in enumerate("ABCDEFG"))
"""From the most lenient to the strictest."""

STANDARD_CRITERIA = {
    criterion.id: criterion
    for criterion in (
        *VC_CURVES,
        _nist_a(),
        _fta("workshop", 90.0),
        _fta("office", 84.0),
        _fta("residential day", 78.0, (7, 22)),
        _fta("residential night", 72.0, (22, 7)),
        *(
            _ppv(f"ppv-{category.lower()}", f"FTA damage category {category}, PPV", limit_in_s)
            for category, limit_in_s in DAMAGE_PPV_IN_S.items()
        ),
    )
}


def strictest_vc(bands_hz: tuple[float, ...], level_vdb: Array) -> str | None:
    """The strictest curve that none of these levels is over."""
    met = [curve.name for curve in VC_CURVES if not (level_vdb > in_bands(curve.limit_vdb, bands_hz)).any()]
    return met[-1] if met else None


def missing_vc_hz(bands_hz: tuple[float, ...], level_vdb: Array) -> list[float]:
    """The bands with no level, of those in which every VC curve has a limit."""
    measured = {band for band, level in zip(bands_hz, level_vdb, strict=True) if not math.isnan(level)}
    return [band for band in bands_between(4, 80) if band not in measured]


def vc_class(bands_hz: tuple[float, ...], level_vdb: Array) -> str | None:
    return None if missing_vc_hz(bands_hz, level_vdb) else strictest_vc(bands_hz, level_vdb)


def own_limit_vdb(text: str, range_hz: tuple[float, float]) -> Spectrum:
    """Parses a limit: one level for all of `range_hz`, such as `42`, or by band, such as `4-8:40,63:35`.

    The levels are in VdB, unless the text ends in µm/s or um/s.
    """
    limit_vdb: dict[float, float] = {}
    levels, in_um_s = _UM_S.subn("", text)
    try:
        for part in re.split(r"[,;]", levels) if ":" in levels else [f"{range_hz[0]}-{range_hz[1]}:{levels}"]:
            bands, number = part.split(":")
            level = from_um_s(float(number)) if in_um_s else float(number)
            low, _, high = bands.partition("-")
            low_hz, high_hz = (nominal_hz(band_number(float(each))) for each in (low, high or low))
            if low_hz > high_hz or not _LEVELS_VDB[0] <= level <= _LEVELS_VDB[1]:
                raise ValueError(part)
            limit_vdb |= dict.fromkeys(bands_between(low_hz, high_hz), level)
    except (ValueError, OverflowError):
        raise AnalysisError(
            f"{text[:60]!r} is not a limit: write a level in VdB for all bands, such as 42, "
            "or bands in Hz with their levels, such as 8:40,63:35 or 4-80:42. For µm/s, end with um/s"
        ) from None
    return limit_vdb


def _own(criterion_id: str, range_hz: tuple[float, float]) -> Criterion:
    unit, _, levels = criterion_id.partition(":")
    limit_vdb = own_limit_vdb(levels if unit == "vdb" else f"{levels} {unit}", range_hz)
    if not WIDEST_RANGE_HZ[0] <= min(limit_vdb) <= max(limit_vdb) <= WIDEST_RANGE_HZ[1]:
        raise AnalysisError(f"{criterion_id[:60]!r}: only the bands from 1 to 400 Hz can be measured")
    ends, shown_unit = sorted({min(limit_vdb.values()), max(limit_vdb.values())}), "VdB"
    if unit != "vdb" or _UM_S.search(levels):
        ends, shown_unit = list(map(to_um_s, ends)), "µm/s"
    name = f"Own {' to '.join(f'{each:g}' for each in ends)} {shown_unit}"
    return Criterion(criterion_id, name, "passage_mean", limit_vdb)


def standard_criterion(criterion_id: str, range_hz: tuple[float, float] = DEFAULT_RANGE_HZ) -> Criterion:
    """One of `STANDARD_CRITERIA`; `ppv:0.2` in in/s or `ppv:5mm/s`; or `vdb:LIMIT` or `um/s:LIMIT`."""
    wanted = criterion_id.strip().lower()
    if wanted.startswith(OWN_PREFIXES):
        return _own(wanted, range_hz)
    if wanted in STANDARD_CRITERIA:
        return STANDARD_CRITERIA[wanted]
    if (limit := re.fullmatch(r"ppv:(\d{0,3}\.?\d{1,9})( ?mm/s)?", wanted)) and float(limit[1]) > 0:
        if limit[2]:
            return Criterion(
                wanted, f"PPV {float(limit[1]):g} mm/s", "ppv", {}, limit_m_s=float(limit[1]) / 1e3
            )
        return _ppv(wanted, "PPV", float(limit[1]))
    known = ", ".join(STANDARD_CRITERIA)
    raise AnalysisError(
        f"unknown criterion {criterion_id!r}; the standard ones are {known}, and ppv:LIMIT in in/s "
        "or as ppv:5mm/s. For a limit of your own on all vibration, write vdb:42 or um/s:3, "
        "or by band vdb:4-8:48,10-80:42"
    )
