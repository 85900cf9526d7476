"""Airborne noise from trains (VTA report, section 5.1) and its FTA impact (2006 manual, appendix B)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from groundwatch.analysis.levels import Levels
from groundwatch.core.errors import AnalysisError
from groundwatch.core.times import HOUR_S
from groundwatch.predict.checks import FASTEST_MPH, LONGEST_FT, chosen, slug, structure_name, within
from groundwatch.predict.decibels import energy_sum_db

Impact = Literal["none", "moderate", "severe"]

DAY_HOURS = range(7, 22)
NIGHT_PENALTY_DB = 10.0
SECONDS_IN_AN_HOUR_DB = 10 * math.log10(HOUR_S)
STRUCTURES_DB = {"at-grade": 0.0, "embankment": 0.0, "aerial": 4.0}
"""Slab track on an aerial structure is the louder."""
CATEGORIES_DB = {"1": 0.0, "2": 0.0, "3": 5.0}
"""How much more project noise a land use tolerates: 1 is quiet places, 2 residences, 3 institutions."""
SLOWEST_ROLLING_MPH = 20.0

_CATEGORY_CODES = {"sfr": "2", "mfr": "2", "com": "3", "ch": "3"}


@dataclass(frozen=True)
class NoiseCase:
    """The inputs for one receiver. Levels are Ldn in category 2, and the loudest hour's Leq in the others."""

    distance_ft: float
    speed_mph: float = 50.0
    sel_dba: float = 82.0
    """One car at 50 mph and 50 ft. This is the FTA's figure for rail transit."""
    structure: str = "at-grade"
    shielding_db: float = 0.0
    category: str = "2"
    existing_dba: float | None = None
    other_dba: float | None = None
    """Whatever else the project adds, such as road traffic."""
    total_dba: float | None = None
    """The future level of everything together, where it is known from elsewhere."""


@dataclass(frozen=True)
class TrainNoise:
    """The trains' noise at a receiver.

    An hour's Leq is the sum of the first five fields, plus 10 log(cars in that hour / 3600).
    """

    sel_dba: float
    speed_db: float
    distance_db: float
    structure_db: float
    shielding_db: float
    hourly_leq_dba: Levels
    """From midnight. None for an hour with no trains."""
    loudest_hour_dba: float
    day_leq_dba: float | None
    night_leq_dba: float | None
    ldn_dba: float


@dataclass(frozen=True)
class NoiseImpact:
    """The project's noise against the existing noise, by the FTA's criteria."""

    existing_dba: float
    total_dba: float
    increase_db: float
    moderate_from_dba: float
    """The project level at which the impact begins."""
    severe_from_dba: float
    allowed_increase_moderate_db: float
    allowed_increase_severe_db: float
    impact: Impact


@dataclass(frozen=True)
class NoiseAssessment:
    """One receiver's noise and its impact."""

    distance_ft: float
    category: str
    metric: Literal["ldn", "leq"]
    trains: TrainNoise | None
    project_dba: float | None
    """None where the total is no more than the existing level."""
    against_existing: NoiseImpact | None
    warnings: tuple[str, ...]


def impact_onsets_dba(existing_dba: float, category: str) -> tuple[float, float]:
    """The project levels from which an impact is moderate, and severe."""
    level = existing_dba
    moderate = 71.662 - 1.164 * level + 0.018 * level**2 - 4.088e-5 * level**3
    moderate = 11.450 + 0.953 * level if level < 42 else 65.0 if level > 71 else moderate
    severe = 96.725 - 1.992 * level + 0.0302 * level**2 - 1.043e-4 * level**3
    severe = 17.322 + 0.940 * level if level < 44 else 75.0 if level > 77 else severe
    tolerance_db = chosen("category", category, CATEGORIES_DB)
    return moderate + tolerance_db, severe + tolerance_db


def assess_noise(case: NoiseCase, cars_by_hour: Sequence[float]) -> NoiseAssessment:
    category = _CATEGORY_CODES.get(slug(case.category), slug(case.category))
    chosen("category", category, CATEGORIES_DB)
    for name, level in (
        ("existing", case.existing_dba),
        ("other", case.other_dba),
        ("total", case.total_dba),
    ):
        if level is not None:
            within(f"the {name} level", level, 0, 130, "dBA")
    trains, warnings = None, []
    if case.total_dba is None:
        trains = train_noise(case, cars_by_hour)
        train_dba = trains.ldn_dba if category == "2" else trains.loudest_hour_dba
        project_dba: float | None = energy_sum_db(
            each for each in (train_dba, case.other_dba) if each is not None
        )
        if case.speed_mph < SLOWEST_ROLLING_MPH:
            warnings.append(
                f"the speed {case.speed_mph:.3g} mph is under 20 mph, where motors and fans are louder than"
                " the rolling noise that this method predicts"
            )
    elif case.existing_dba is None or any(cars_by_hour) or case.other_dba is not None:
        raise AnalysisError(
            "a total level takes the place of a timetable and other noise, and needs the existing"
        )
    else:
        added_share = 1 - 10 ** ((case.existing_dba - case.total_dba) / 10)
        project_dba = case.total_dba + 10 * math.log10(added_share) if added_share > 0 else None
    impact = (
        None
        if case.existing_dba is None
        else _impact(case.existing_dba, project_dba, case.total_dba, category)
    )
    metric: Literal["ldn", "leq"] = "ldn" if category == "2" else "leq"
    return NoiseAssessment(case.distance_ft, category, metric, trains, project_dba, impact, tuple(warnings))


def train_noise(case: NoiseCase, cars_by_hour: Sequence[float]) -> TrainNoise:
    if not any(cars_by_hour):
        raise AnalysisError("the trains' noise needs a timetable, unless a total level is given")
    terms_db = (
        within("the SEL", case.sel_dba, 40, 130, "dBA"),
        20 * math.log10(within("the speed", case.speed_mph, 1, FASTEST_MPH, "mph") / 50),
        -10 * math.log10(within("the distance", case.distance_ft, 1, LONGEST_FT, "ft") / 50),
        chosen("structure", structure_name(case.structure), STRUCTURES_DB),
        -within("the shielding", case.shielding_db, 0, 40, "dB"),
    )
    one_car_an_hour_dba = sum(terms_db) - SECONDS_IN_AN_HOUR_DB

    def leq_dba(cars: float, hours: int = 1) -> float:
        return one_car_an_hour_dba + 10 * math.log10(cars / hours)

    day_cars = sum(cars_by_hour[hour] for hour in DAY_HOURS)
    night_cars = sum(cars for hour, cars in enumerate(cars_by_hour) if hour not in DAY_HOURS)
    return TrainNoise(
        *terms_db,
        hourly_leq_dba=tuple(leq_dba(cars) if cars else None for cars in cars_by_hour),
        loudest_hour_dba=leq_dba(max(cars_by_hour)),
        day_leq_dba=leq_dba(day_cars, len(DAY_HOURS)) if day_cars else None,
        night_leq_dba=leq_dba(night_cars, len(cars_by_hour) - len(DAY_HOURS)) if night_cars else None,
        ldn_dba=leq_dba(day_cars + night_cars * 10 ** (NIGHT_PENALTY_DB / 10), len(cars_by_hour)),
    )


def _impact(
    existing_dba: float, project_dba: float | None, total_dba: float | None, category: str
) -> NoiseImpact:
    def increase_db(level_dba: float) -> float:
        return energy_sum_db((existing_dba, level_dba)) - existing_dba

    moderate_dba, severe_dba = impact_onsets_dba(existing_dba, category)
    level_dba = -math.inf if project_dba is None else project_dba
    if total_dba is None:
        total_dba = existing_dba + increase_db(level_dba)
    return NoiseImpact(
        existing_dba=existing_dba,
        total_dba=total_dba,
        increase_db=total_dba - existing_dba,
        moderate_from_dba=moderate_dba,
        severe_from_dba=severe_dba,
        allowed_increase_moderate_db=increase_db(moderate_dba),
        allowed_increase_severe_db=increase_db(severe_dba),
        impact="severe" if level_dba >= severe_dba else "moderate" if level_dba >= moderate_dba else "none",
    )
