"""The FTA's general vibration assessment (1995 manual, chapter 10): a base curve and its adjustments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments import general_tables as tables
from groundwatch.predict.checks import FASTEST_MPH, LONGEST_FT, chosen, slug, within

Impact = Literal["unlikely", "possible", "probable"]


@dataclass(frozen=True)
class GeneralCase:
    """The inputs for one receiver."""

    distance_ft: float
    vehicle: str = "light-rail"
    speed_mph: float | None = None
    """None is the base curve's own."""
    speed_coefficient: float = 20.0
    conditions: tuple[str, ...] = ()
    track_support: str = "none"
    structure: str = "at-grade"
    rock_adjustment_db: float | None = None
    foundation: str | None = None
    """None is outdoors, at the ground's surface."""
    floor: int | None = None
    """Storeys up from the lowest. None is one: the first floor over a basement."""
    resonance_db: float | None = None
    spectrum: str | None = None
    """None follows the chapter's guidelines."""
    category: str = "2"
    events_per_day: float = 71.0


@dataclass(frozen=True)
class GeneralAssessment:
    """One receiver's overall vibration and ground-borne noise, against their limits."""

    distance_ft: float
    vehicle: str
    speed_mph: float
    category: str
    base_vdb: float
    adjustments_db: dict[str, float]
    level_vdb: float
    limit_vdb: float
    impact: Impact
    impact_distance_ft: float | None
    """Where the level meets its limit. None if that is outside the base curve's 10 to 300 ft."""
    spectrum: str
    noise_dba: float
    noise_limit_dba: float | None
    noise_impact: Impact | None
    warnings: tuple[str, ...]


def impact_class(excess_db: float) -> Impact:
    """How likely an impact is.

    By section 10.1, a level up to 5 dB over is as likely as not to be really under the limit.
    """
    return "unlikely" if excess_db < 0 else "possible" if excess_db < 5 else "probable"


def assess_general(case: GeneralCase) -> GeneralAssessment:
    curve = chosen("vehicle", case.vehicle, tables.VEHICLES)
    nearest_ft, farthest_ft = tables.CURVE_RANGE_FT
    if not nearest_ft <= case.distance_ft <= LONGEST_FT:
        raise AnalysisError(
            f"the distance {case.distance_ft:.6g} ft is outside the base curves, which run from"
            f" {nearest_ft:g} to {farthest_ft:g} ft"
        )
    speed_mph = curve.reference_mph if case.speed_mph is None else case.speed_mph
    within("the speed", speed_mph, 1, FASTEST_MPH, "mph")
    within("the speed coefficient", case.speed_coefficient, 10, 20)
    adjustments_db = {
        "speed": case.speed_coefficient * math.log10(speed_mph / curve.reference_mph),
        **_source_and_path_db(case),
        **_building_db(case),
    }
    adjustment_db = sum(adjustments_db.values())
    base_vdb = curve.level_vdb(min(case.distance_ft, farthest_ft))
    level_vdb = round(base_vdb + adjustment_db, 2)
    spectrum = slug(case.spectrum or _usual_spectrum(case))
    noise_dba = level_vdb + chosen("spectrum", spectrum, tables.SPECTRA_DB)

    events = within("the number of events a day", case.events_per_day, 0, 100_000)
    frequent, occasional, infrequent = chosen("category", case.category, tables.CRITERIA)
    limit_vdb, noise_limit_dba = frequent if events > 70 else occasional if events >= 30 else infrequent
    return GeneralAssessment(
        distance_ft=case.distance_ft,
        vehicle=slug(case.vehicle),
        speed_mph=speed_mph,
        category=slug(case.category),
        base_vdb=base_vdb,
        adjustments_db=adjustments_db,
        level_vdb=level_vdb,
        limit_vdb=limit_vdb,
        impact=impact_class(level_vdb - limit_vdb),
        impact_distance_ft=_distance_of_ft(curve, limit_vdb - adjustment_db),
        spectrum=spectrum,
        noise_dba=noise_dba,
        noise_limit_dba=noise_limit_dba,
        noise_impact=None if noise_limit_dba is None else impact_class(noise_dba - noise_limit_dba),
        warnings=tuple(_cautions(case, speed_mph)),
    )


def _source_and_path_db(case: GeneralCase) -> dict[str, float]:
    given = {slug(name): chosen("condition", name, tables.CONDITIONS_DB) for name in case.conditions}
    if case.rock_adjustment_db is None and slug(case.structure) == "rock-tunnel":
        raise AnalysisError(
            "a tunnel in rock needs a rock adjustment as well, because rock carries vibration further than"
            " soil; take it from table 10-1, where it grows with distance to about 9 dB"
        )
    rock_db = within("the rock adjustment", case.rock_adjustment_db or 0.0, 0, 30, "dB")
    if rock_db and "efficient-soil" in given:
        raise AnalysisError("the path is through efficient soil or through rock: give only one adjustment")
    return {
        "suspension": given.get("stiff-suspension", 0.0),
        "wheel_and_rail": max(given.get(name, 0.0) for name in tables.WHEEL_AND_RAIL_DB),
        "track_support": chosen("track support", case.track_support, tables.TRACK_SUPPORTS_DB),
        "structure": chosen("structure", case.structure, tables.STRUCTURES_DB),
        "geology": given.get("efficient-soil", rock_db),
    }


def _building_db(case: GeneralCase) -> dict[str, float]:
    if case.foundation is None:
        if case.floor or case.resonance_db:
            raise AnalysisError("a floor or a resonance is part of a building: give its foundation too")
        return {"foundation": 0.0, "floors": 0.0, "resonance": 0.0}
    floor = min(within("the floor", 1 if case.floor is None else case.floor, 0, 200), tables.HIGHEST_FLOOR)
    resonance_db = tables.RESONANCE_DB if case.resonance_db is None else case.resonance_db
    return {
        "foundation": chosen("foundation", case.foundation, tables.FOUNDATIONS_DB),
        "floors": -2.0 * min(floor, 5) - max(floor - 5, 0),
        "resonance": within("the resonance", resonance_db, 0, 30, "dB"),
    }


def _usual_spectrum(case: GeneralCase) -> str:
    # The guidelines disagree on isolated track in rock, and the chapter asks to err on the loud side.
    if slug(case.structure) == "rock-tunnel":
        return "high"
    is_plain_subway = (
        slug(case.structure) in tables.SUBWAY_STRUCTURES_DB and slug(case.track_support) == "none"
    )
    return "typical" if is_plain_subway else "low"


def _distance_of_ft(curve: tables.BaseCurve, level_vdb: float) -> float | None:
    near_ft, far_ft = tables.CURVE_RANGE_FT
    if not curve.level_vdb(far_ft) <= level_vdb <= curve.level_vdb(near_ft):
        return None
    while far_ft - near_ft > 0.01:
        middle_ft = (near_ft + far_ft) / 2
        near_ft, far_ft = (
            (middle_ft, far_ft) if curve.level_vdb(middle_ft) > level_vdb else (near_ft, middle_ft)
        )
    return round(far_ft, 1)


def _cautions(case: GeneralCase, speed_mph: float) -> Iterator[str]:
    if case.distance_ft > (farthest_ft := tables.CURVE_RANGE_FT[1]):
        yield f"the base curves end at {farthest_ft:g} ft, so the level there is given, as an upper bound"
    slowest_mph, fastest_mph = tables.TABULATED_SPEEDS_MPH
    if not slowest_mph <= speed_mph <= fastest_mph:
        yield (
            f"the speed adjustment is extrapolated: {speed_mph:.4g} mph is outside table 10-1's"
            f" {slowest_mph:g} to {fastest_mph:g} mph"
        )
    if (case.floor or 0) > tables.HIGHEST_FLOOR:
        yield f"table 10-1 ends at floor {tables.HIGHEST_FLOOR}, so nothing is taken off for floors above it"
