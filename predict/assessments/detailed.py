"""The FTA's detailed assessment as the VTA report (section 6.1) applies it: FDL + LSR + building + safety."""

from dataclasses import dataclass
from functools import cache

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.criteria import VC_CURVES, standard_criterion
from groundwatch.analysis.levels import Levels, Spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.bundled import bundled_rows, bundled_spectra
from groundwatch.predict.checks import LONGEST_FT, chosen, slug, structure_name, within
from groundwatch.predict.decibels import added, listed
from groundwatch.predict.force_density import ForceDensity
from groundwatch.predict.lsr_curve import LsrCurve
from groundwatch.predict.site import uw_site

JUDGED_BANDS_HZ = bands_between(8, 80)
BALLAST = "ballast"
ROUNDING_DB = 0.5
"""The report counts an impact where the level, to the nearest decibel, reaches the limit."""


@dataclass(frozen=True)
class Use:
    """A land use's criteria, and the usual adjustment for its kind of building."""

    day_criterion: str
    night_criterion: str
    building_adjustment_db: float = 0.0


USES = {
    "house": Use("fta-day", "fta-night"),
    "apartments": Use("fta-day", "fta-night", -10.0),
    "office": Use("fta-office", "fta-office"),
    "large-office": Use("fta-office", "fta-office", -10.0),
    "workshop": Use("fta-workshop", "fta-workshop"),
    **{curve.id: Use(curve.id, curve.id) for curve in VC_CURVES},
}
"""In a light building, coupling loss and floor resonance cancel. A large masonry one takes 10 dB off."""

_USE_CODES = {"sfr": "house", "mfr": "apartments", "com": "office", "ch": "office"}

STRUCTURES = {
    "at-grade": (0.0, 0.0),
    "embankment": (0.0, 0.0),
    "aerial": (0.0, -10.0),
    "aerial-fta": (-10.0, -10.0),
}
"""dB up to 10 Hz, and above. The VTA report measured the FTA's flat −10 dB for an aerial structure except
in the lowest bands, and its table 10 implies no reduction at all at 10 Hz."""


@dataclass(frozen=True)
class DetailedCase:
    """The inputs for one receiver."""

    distance_ft: float
    speed_mph: float
    track: str
    use: str = "house"
    structure: str = "at-grade"
    building_adjustment_db: float | None = None
    """None is the usual one for the use."""
    safety_factor_db: float = 3.0


@dataclass(frozen=True)
class DetailedAssessment:
    """One receiver's predicted spectrum and impact.

    Lists follow `bands_hz`. A level is the sum of the six terms after it.
    """

    distance_ft: float
    speed_mph: float
    track: str
    structure: str
    use: str
    bands_hz: tuple[float, ...]
    level_vdb: Levels
    fdl_db: Levels
    lsr_db: Levels
    track_adjustment_db: Levels
    structure_adjustment_db: Levels
    building_adjustment_db: float
    safety_factor_db: float
    highest_vdb: float
    """Of the bands from 8 to 80 Hz."""
    highest_band_hz: float
    day_limit_vdb: float
    night_limit_vdb: float
    day_impact: bool | None
    """None where a band is missing, unless another already reaches the limit."""
    night_impact: bool | None
    warnings: tuple[str, ...]


@cache
def vta_lsr() -> LsrCurve:
    """The average along San José's Capitol Expressway (table 15), which the report uses from 33 to 200 ft."""
    rows = bundled_rows("vta/lsr.csv")
    coefficients = {
        float(row["band_hz"]): (float(row["a"]), float(row["b"]), float(row["c"])) for row in rows
    }
    return LsrCurve(coefficients, (33.0, 200.0))


@cache
def vta_force_density() -> ForceDensity:
    """The VTA report only plots its FDL. The UW one was measured on VTA's ballasted track and then adjusted
    by its table C-4, so taking that adjustment off again recovers it."""
    uw = uw_site().force_density
    return ForceDensity(uw.fdl_db, {**uw.adjustments_db, **bundled_spectra("vta/adjustments.csv", "track")})


def assess_detailed(case: DetailedCase, force_density: ForceDensity, lsr: LsrCurve) -> DetailedAssessment:
    within("the distance", case.distance_ft, 1, LONGEST_FT, "ft")
    use_name = _USE_CODES.get(slug(case.use), slug(case.use))
    structure = structure_name(case.structure)
    use, (low_db, high_db) = chosen("use", use_name, USES), chosen("structure", structure, STRUCTURES)
    given_db = case.building_adjustment_db
    building_db = use.building_adjustment_db if given_db is None else given_db
    within("the building adjustment", building_db, -60, 60, "dB")
    within("the safety factor", case.safety_factor_db, 0, 30, "dB")

    fdl_db, track_db = force_density.terms_db(slug(case.track), case.speed_mph)
    lsr_db = lsr.at(case.distance_ft)
    structure_db = {band: low_db if band <= 10 else high_db for band in lsr_db}
    flat_db = dict.fromkeys(lsr_db, building_db + case.safety_factor_db)
    level_vdb = added(lsr_db, fdl_db, track_db, structure_db, flat_db)
    judged: Spectrum = {band: level_vdb[band] for band in JUDGED_BANDS_HZ if band in level_vdb}
    if not judged:
        raise AnalysisError("the FDL and the LSR have no band in common from 8 to 80 Hz")
    highest_hz = max(judged, key=judged.__getitem__)
    highest_vdb = round(judged[highest_hz], 2)
    # Every one of these criteria is flat from 8 to 80 Hz.
    day_vdb, night_vdb = (
        standard_criterion(each).limit_vdb[highest_hz] for each in (use.day_criterion, use.night_criterion)
    )

    warnings = [caution] if (caution := lsr.caution(case.distance_ft)) else []
    if missing := ", ".join(f"{band:g}" for band in JUDGED_BANDS_HZ if band not in judged):
        warnings.append(f"nothing is predicted at {missing} Hz, so an impact can't be ruled out")
    if structure == "embankment":
        warnings.append(
            "an embankment is taken as at grade: the VTA report predicts 3 to 5 dB more for one, at 20 to"
            " 31.5 Hz, but doesn't give the adjustment"
        )
    otherwise = None if missing else False
    bands_hz = tuple(level_vdb)
    return DetailedAssessment(
        distance_ft=case.distance_ft,
        speed_mph=case.speed_mph,
        track=slug(case.track),
        structure=structure,
        use=use_name,
        bands_hz=bands_hz,
        level_vdb=listed(level_vdb, bands_hz),
        fdl_db=listed(fdl_db, bands_hz),
        lsr_db=listed(lsr_db, bands_hz),
        track_adjustment_db=listed(track_db, bands_hz),
        structure_adjustment_db=listed(structure_db, bands_hz),
        building_adjustment_db=building_db,
        safety_factor_db=case.safety_factor_db,
        highest_vdb=highest_vdb,
        highest_band_hz=highest_hz,
        day_limit_vdb=day_vdb,
        night_limit_vdb=night_vdb,
        day_impact=highest_vdb + ROUNDING_DB >= day_vdb or otherwise,
        night_impact=highest_vdb + ROUNDING_DB >= night_vdb or otherwise,
        warnings=tuple(warnings),
    )
