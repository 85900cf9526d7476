"""Lv = FDL + LSR + track adjustment at a site's buildings, against their thresholds (the UW method)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import NormalDist

from groundwatch.analysis.levels import Levels, Spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.checks import slug, within
from groundwatch.predict.decibels import added, listed, negated
from groundwatch.predict.room_noise import RoomNoise, room_noise
from groundwatch.predict.site import Building, Site
from groundwatch.predict.speed_limit import SpeedRange, complying_speeds_mph

SIGMA_DB = 6.0
"""The standard deviation of a prediction (UW report, section 6.6)."""


@dataclass(frozen=True)
class Scenario:
    """What to predict for: the speeds, the number of trains, the track form and the room."""

    speed_range_mph: SpeedRange | None = None
    """One speed twice, or a range over which each band's highest level counts. None is the usual speed."""
    trains: int = 1
    track: str | None = None
    """None is each building's own form."""
    response_db: Mapping[str, Spectrum] = field(default_factory=dict)
    """What to add to get from the ground's surface to indoors, by building."""
    room: str = "institutional"
    sigma_db: float = SIGMA_DB


@dataclass(frozen=True)
class Prediction:
    """One building's predicted spectrum, against its threshold.

    Lists follow `bands_hz`. A level is the sum of the five terms after it.
    """

    building: str
    name: str
    track: str
    trains: int
    speed_range_mph: SpeedRange
    bands_hz: tuple[float, ...]
    level_vdb: Levels
    fdl_db: Levels
    lsr_db: Levels
    track_adjustment_db: Levels
    trains_db: float
    building_response_db: Levels
    speed_mph: Levels
    """The speed that gives each band its level."""
    threshold_vdb: Levels
    excess_db: Levels
    band_probability: Levels
    """The chance that the real level is over the threshold."""
    worst_band_hz: float | None
    worst_excess_db: float | None
    exceeds: bool | None
    """None where no predicted band has a threshold."""
    probability: float | None
    """That of the worst band: the report gives a receiver one error, not one for each band."""
    unpredicted_bands_hz: tuple[float, ...]
    """They have a threshold, and nothing here says that they meet it."""
    complying_speeds_mph: tuple[SpeedRange, ...]
    highest_complying_speed_mph: float | None
    speed_limit_mph: float | None
    """The highest speed at which the building complies at every lower speed of the FDL table too."""
    noise: RoomNoise | None


@dataclass(frozen=True)
class BuildingGroup:
    """The buildings that could be judged, together."""

    buildings: int
    exceeding: tuple[str, ...]
    probability: float
    """The chance that at least one is over its threshold, if their errors are independent."""
    probability_if_correlated: float
    """The same if they share one error, as they do the FDL's. The truth lies between the two."""


@dataclass(frozen=True)
class CampusAssessment:
    """The predictions for a site's buildings, one by one and together."""

    source: str
    sigma_db: float
    predictions: tuple[Prediction, ...]
    group: BuildingGroup | None
    warnings: tuple[str, ...]


def assess_campus(site: Site, scenario: Scenario, building_ids: Sequence[str] = ()) -> CampusAssessment:
    """The named buildings, or all that the site's tables allow a prediction for."""
    warnings = []
    if building_ids:
        buildings = list({each.id: each for each in map(site.building, building_ids)}.values())
    else:
        tracks = site.force_density.tracks
        ready = [each for each in site.buildings.values() if each.lsr_db]
        # With nothing to predict, one building's refusal says which table is missing.
        buildings = [each for each in ready if scenario.track or each.track in tracks]
        buildings = buildings or ready or list(site.buildings.values())
        if left_out := [each.id for each in site.buildings.values() if each not in buildings]:
            warnings.append(f"left out for want of an LSR or an FDL: {', '.join(left_out)}")
    predictions = tuple(predict_building(site, each, scenario) for each in buildings)
    warnings += _cautions(buildings, predictions, scenario)
    return CampusAssessment(site.source, scenario.sigma_db, predictions, _group(predictions), tuple(warnings))


def predict_building(site: Site, building: Building, scenario: Scenario) -> Prediction:
    if scenario.trains not in (1, 2):
        raise AnalysisError(f"the method is for 1 or 2 trains at once, not {scenario.trains}")
    within("the standard deviation", scenario.sigma_db, 0.1, 30, "dB")
    if not building.lsr_db:
        raise AnalysisError(f"{building.id} has no LSR: give it one in the site's LSR table")
    track = slug(scenario.track or building.track)
    tabulated_mph = site.force_density.speeds_mph(track)
    low_mph, high_mph = _speed_range_mph(site, building, track, scenario)
    # Levels are straight lines between the tabulated speeds, so the highest lies at one of these.
    speeds = sorted({low_mph, high_mph, *(speed for speed in tabulated_mph if low_mph < speed < high_mph)})
    terms_db = {speed: site.force_density.terms_db(track, speed) for speed in {*speeds, *tabulated_mph}}

    bands_hz = tuple(sorted(building.lsr_db))
    trains_db = 10 * math.log10(scenario.trains)
    response_db = scenario.response_db.get(building.id, dict.fromkeys(bands_hz, 0.0))
    surface_vdb = {
        speed: added(building.lsr_db, *terms, dict.fromkeys(bands_hz, trains_db))
        for speed, terms in terms_db.items()
    }
    by_speed = {speed: added(spectrum, response_db) for speed, spectrum in surface_vdb.items()}
    loudest_mph = {
        band: max(covering, key=lambda speed: by_speed[speed][band])
        for band in bands_hz
        if (covering := [speed for speed in speeds if band in by_speed[speed]])
    }
    if not loudest_mph:
        raise AnalysisError(f"{building.id} has no band that its LSR, the FDL and the adjustments all cover")
    level_vdb = {band: by_speed[speed][band] for band, speed in loudest_mph.items()}

    def excess_of(spectrum: Spectrum) -> dict[float, float]:
        # Rounded, so that a level printed as equal to its threshold is never over it.
        return {band: round(db, 2) for band, db in added(spectrum, negated(building.threshold_vdb)).items()}

    by_band = partial(listed, bands_hz=bands_hz)
    excess_db = excess_of(level_vdb)
    chances = {band: NormalDist(0, scenario.sigma_db).cdf(excess) for band, excess in excess_db.items()}
    worst_hz = max(excess_db, key=excess_db.__getitem__, default=None)
    complying = complying_speeds_mph({speed: excess_of(by_speed[speed]) for speed in tabulated_mph})
    return Prediction(
        building=building.id,
        name=building.name,
        track=track,
        trains=scenario.trains,
        speed_range_mph=(low_mph, high_mph),
        bands_hz=bands_hz,
        level_vdb=by_band(level_vdb),
        fdl_db=by_band({band: terms_db[speed][0][band] for band, speed in loudest_mph.items()}),
        lsr_db=by_band(building.lsr_db),
        track_adjustment_db=by_band({band: terms_db[speed][1][band] for band, speed in loudest_mph.items()}),
        trains_db=round(trains_db, 2),
        building_response_db=by_band(response_db),
        speed_mph=by_band(loudest_mph),
        threshold_vdb=by_band(building.threshold_vdb),
        excess_db=by_band(excess_db),
        band_probability=by_band(chances, digits=4),
        worst_band_hz=worst_hz,
        worst_excess_db=None if worst_hz is None else excess_db[worst_hz],
        exceeds=None if worst_hz is None else excess_db[worst_hz] > 0,
        probability=None if worst_hz is None else round(chances[worst_hz], 4),
        unpredicted_bands_hz=tuple(sorted(building.threshold_vdb.keys() - level_vdb.keys())),
        complying_speeds_mph=complying,
        highest_complying_speed_mph=complying[-1][1] if complying else None,
        speed_limit_mph=complying[0][1] if complying and complying[0][0] == tabulated_mph[0] else None,
        noise=room_noise((surface_vdb[speed] for speed in speeds), scenario.room),
    )


def _speed_range_mph(site: Site, building: Building, track: str, scenario: Scenario) -> SpeedRange:
    if scenario.speed_range_mph is None:
        return site.nearest_speed_mph(track), site.nearest_speed_mph(track)
    low_mph, high_mph = scenario.speed_range_mph
    for speed_mph in (low_mph, high_mph):
        site.force_density.check_speed(track, speed_mph)
    if low_mph > high_mph:
        raise AnalysisError(f"a speed range starts at its lower speed, not at {low_mph:.4g} mph")
    # As in the report, a range ends at the line's top speed past the building.
    return low_mph, max(low_mph, min(high_mph, building.max_speed_mph or high_mph))


def _group(predictions: Sequence[Prediction]) -> BuildingGroup | None:
    chances = [each.probability for each in predictions if each.probability is not None]
    if not chances:
        return None
    exceeding = tuple(each.building for each in predictions if each.exceeds)
    return BuildingGroup(
        len(chances), exceeding, round(1 - math.prod(1 - each for each in chances), 4), max(chances)
    )


def _cautions(
    buildings: Sequence[Building], predictions: Sequence[Prediction], scenario: Scenario
) -> Iterator[str]:
    concerned: dict[str, list[str]] = {}
    for building, prediction in zip(buildings, predictions, strict=True):
        levels = dict(zip(prediction.bands_hz, prediction.level_vdb, strict=True))
        blank = ", ".join(f"{band:g}" for band, level in levels.items() if level is None)
        unheard = ", ".join(
            f"{band:g}" for band in (prediction.noise.missing_bands_hz if prediction.noise else ())
        )
        top_mph = building.max_speed_mph or math.inf
        applies = {
            f"the speed is above the line's top speed of {top_mph:.4g} mph": (
                prediction.speed_range_mph[1] > top_mph
            ),
            f"the FDL or an adjustment has no value at {blank} Hz, so nothing is predicted there": blank,
            f"ground-borne noise may be too low, with no level at {unheard} Hz": unheard,
            "no predicted band has a threshold, so nothing is judged": prediction.exceeds is None,
            "no building response was given, so the level is the ground surface's": (
                scenario.response_db and building.id not in scenario.response_db
            ),
        }
        for caution in filter(applies.get, applies):
            concerned.setdefault(caution, []).append(building.id)
    for caution, ids in concerned.items():
        yield f"{caution} ({'every building' if 1 < len(ids) == len(buildings) else ', '.join(ids)})"
