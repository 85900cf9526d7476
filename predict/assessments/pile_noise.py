"""A working day's noise from piling (VTA report, sections 7.1 and 7.3), with free-field spreading only.

The report itself used an ISO 9613-2 model with ground cover, walls and buildings, which gives less.
"""

import math
from dataclasses import dataclass

from groundwatch.predict.checks import within

REFERENCE_FT = 50.0
WORKING_HOURS = 8.0

MITIGATIONS_DB = {"cushion": -5.0, "shield": -10.0}
"""As table 12 assumes. The report's text promises only 5 dB from a shield."""

EIGHT_HOUR_LIMITS_DBA = {"residential": (80.0, 70.0), "commercial": (85.0, 85.0), "industrial": (90.0, 90.0)}
"""Table 6, by day and by night. Section 7.1's one-hour limits are 10 and 15 dB higher, and no hour of eight
can be more than 9 dB over their mean, so those are met whenever these are."""


@dataclass(frozen=True)
class PileWork:
    """A day's pile driving."""

    reference_dba: float
    """While driving, at 50 ft."""
    hours: float
    """Of driving in the day, before any is saved by pre-drilling."""
    predrill_depth: float = 0.0
    mitigation_db: float = 0.0


@dataclass(frozen=True)
class PileNoise:
    """The noise of a day's piling at a receiver. The eight-hour level is the sum of the first five fields."""

    reference_dba: float
    distance_db: float
    mitigation_db: float
    duration_db: float
    predrill_db: float
    leq_8h_dba: float
    limit_8h_dba: float
    impact: bool
    driving_dba: float
    allowed_driving_dba: float
    """The level while driving that would just meet the eight-hour limit (table 11)."""
    allowed_hours: float
    """The driving time that would just meet it."""
    limit_distance_ft: float
    """From where it is met."""


def pile_noise(work: PileWork, distance_ft: float, use: str, at_night: bool) -> PileNoise:
    within("the noise level at 50 ft", work.reference_dba, 0, 160, "dBA")
    within("the driving time", work.hours, 0.01, WORKING_HOURS, "hours")
    driven_share = 1 - within("the pre-drilled share of the pile", work.predrill_depth, 0, 0.99)
    distance_db = -20 * math.log10(distance_ft / REFERENCE_FT)
    duration_db, predrill_db = 10 * math.log10(work.hours / WORKING_HOURS), 10 * math.log10(driven_share)
    driving_dba = work.reference_dba + distance_db + work.mitigation_db
    leq_8h_dba = driving_dba + duration_db + predrill_db
    limit_8h_dba = EIGHT_HOUR_LIMITS_DBA[use][at_night]
    excess_db = leq_8h_dba - limit_8h_dba
    return PileNoise(
        reference_dba=work.reference_dba,
        distance_db=distance_db,
        mitigation_db=work.mitigation_db,
        duration_db=duration_db,
        predrill_db=predrill_db,
        leq_8h_dba=leq_8h_dba,
        limit_8h_dba=limit_8h_dba,
        impact=excess_db > 0,
        driving_dba=driving_dba,
        allowed_driving_dba=limit_8h_dba - duration_db - predrill_db,
        allowed_hours=WORKING_HOURS * min(1.0, 10 ** ((limit_8h_dba - driving_dba) / 10)),
        limit_distance_ft=distance_ft * 10 ** (excess_db / 20),
    )
