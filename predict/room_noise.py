"""From vibration at the ground's surface to vibration and noise indoors (UW report, chapter 8 and D-4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.levels import Spectrum
from groundwatch.predict.bundled import bundled_spectra
from groundwatch.predict.checks import chosen, slug
from groundwatch.predict.decibels import added, energy_sum_db

ROOM_LIMITS_DBA = {
    "institutional": 40.0,
    "residence": 35.0,
    "theatre": 35.0,
    "auditorium": 30.0,
    "concert-hall": 25.0,
    "studio": 25.0,
    "library": 35.0,
}
"""The FTA's limits in table 8-1. The one for libraries is the UW report's own advice."""

NOISE_BANDS_HZ = bands_between(16, 125)
"""The bands that the report's own estimates rest on."""


@dataclass(frozen=True)
class RoomNoise:
    """A-weighted levels, averaged over the passage."""

    basement_dba: float
    first_floor_dba: float
    room: str
    limit_dba: float
    exceeds: bool | None
    """None where a band is missing, unless the others are already over the limit."""
    missing_bands_hz: tuple[float, ...]
    """Audible bands with no prediction. With any, the levels may be too low."""


@cache
def _adjustments_db() -> dict[str, Spectrum]:
    return bundled_spectra("uw/room_adjustments.csv", "adjustment")


def basement_response_db() -> Spectrum:
    """Table 8-2's foundation response. Below its first band, the −1 dB that section D-4.2 measured."""
    return {**dict.fromkeys(bands_between(1, 12.5), -1.0), **_adjustments_db()["foundation"]}


def room_noise(surface_vdb: Iterable[Spectrum], room: str) -> RoomNoise | None:
    """The highest noise that any of the spectra causes. None if they have no audible band."""
    limit_dba = chosen("kind of room", room, ROOM_LIMITS_DBA)
    rows = _adjustments_db()
    basement_db = added(rows["foundation"], rows["radiation"], rows["a_weighting"])
    first_floor_db = added(basement_db, rows["floor_to_floor"], rows["floor_resonance"])
    audible = [spectrum for spectrum in surface_vdb if added(spectrum, basement_db)]
    if not audible:
        return None
    basement_dba, first_floor_dba = (
        round(max(energy_sum_db(added(spectrum, adjustment_db).values()) for spectrum in audible), 2)
        for adjustment_db in (basement_db, first_floor_db)
    )
    missing = tuple(band for band in NOISE_BANDS_HZ if any(band not in spectrum for spectrum in audible))
    exceeds = max(basement_dba, first_floor_dba) > limit_dba or (None if missing else False)
    return RoomNoise(basement_dba, first_floor_dba, slug(room), limit_dba, exceeds, missing)
