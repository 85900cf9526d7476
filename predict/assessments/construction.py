"""Vibration from construction equipment (FTA 2006, chapter 12), with the VTA report's section 7 on piling."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from groundwatch.analysis.criteria import DAMAGE_PPV_IN_S
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.assessments.pile_noise import MITIGATIONS_DB, PileNoise, PileWork, pile_noise
from groundwatch.predict.checks import LONGEST_FT, chosen, slug, within

REFERENCE_FT = 25.0
DECAY = 1.5
"""PPV falls with this power of distance, which is 30 dB a decade."""
CREST_FACTOR = 4.0


@dataclass(frozen=True)
class Equipment:
    """A machine's reference levels."""

    ppv_in_s: float
    level_vdb: float
    """Both at 25 ft."""
    noise_dba: float | None = None
    """At 50 ft. The VTA report gives it for piling only."""


IMPACT_DRIVERS = {
    "impact-pile-driver": Equipment(1.518, 112, 101),
    "impact-pile-driver-typical": Equipment(0.644, 104, 101),
}
PILE_DRIVERS = IMPACT_DRIVERS | {
    "sonic-pile-driver": Equipment(0.734, 105, 96),
    "sonic-pile-driver-typical": Equipment(0.170, 93, 96),
}
EQUIPMENT = PILE_DRIVERS | {
    "clam-shovel-drop": Equipment(0.202, 94),
    "hydromill-soil": Equipment(0.008, 66),
    "hydromill-rock": Equipment(0.017, 75),
    "vibratory-roller": Equipment(0.210, 94),
    "hoe-ram": Equipment(0.089, 87),
    "large-bulldozer": Equipment(0.089, 87),
    # A bored pile is 10 to 15 dB quieter than a driven one (VTA section 7.4).
    "caisson-drilling": Equipment(0.089, 87, 91),
    "loaded-trucks": Equipment(0.076, 86),
    "jackhammer": Equipment(0.035, 79),
    "small-bulldozer": Equipment(0.003, 58),
}

ANNOYANCE_VDB = {"residential": 78.0, "commercial": 84.0, "industrial": 90.0}
NIGHT_ANNOYANCE_VDB = ANNOYANCE_VDB | {"residential": 72.0}
"""The FTA's detailed criteria, which the VTA report's table 13 applies to piling."""

_USE_CODES = {"sfr": "residential", "mfr": "residential", "inst": "residential", "com": "commercial"}


@dataclass(frozen=True)
class ConstructionCase:
    """The inputs for one machine and one receiver."""

    distance_ft: float
    equipment: str = "impact-pile-driver"
    building_category: str = "III"
    use: str = "residential"
    period: str = "day"
    annoyance_vdb: float | None = None
    """None is the usual limit for the use."""
    hammer_energy: float = 1.0
    """As a share of the reference driver's."""
    predrill_size: float = 0.0
    """The hole's size over the pile's."""
    predrill_depth: float = 0.0
    """The share of the pile's length that is drilled, and so not hammered."""
    hours: float = 6.0
    mitigations: tuple[str, ...] = ()
    noise_dba: float | None = None
    """At 50 ft. None is the equipment's own."""


@dataclass(frozen=True)
class ConstructionAssessment:
    """The vibration and noise at one receiver, against the limits for damage and annoyance."""

    distance_ft: float
    equipment: str
    reference_ppv_in_s: float
    reference_vdb: float
    distance_factor: float
    hammer_factor: float
    predrill_factor: float
    ppv_in_s: float
    level_vdb: float
    building_category: str
    damage_limit_in_s: float
    damage_risk: bool
    damage_distances_ft: dict[str, float]
    """From where each category's limit is met."""
    annoyance_limit_vdb: float
    annoyance_limit_in_s: float
    annoyance: bool
    annoyance_distance_ft: float
    noise: PileNoise | None
    warnings: tuple[str, ...]


def assess_construction(case: ConstructionCase) -> ConstructionAssessment:
    name, equipment = slug(case.equipment), chosen("equipment", case.equipment, EQUIPMENT)
    within("the distance", case.distance_ft, 1, LONGEST_FT, "ft")
    categories = {key.lower(): key for key in DAMAGE_PPV_IN_S}
    categories |= {str(number): key for number, key in enumerate(DAMAGE_PPV_IN_S, 1)}
    category = chosen("building category", case.building_category, categories)
    use = _USE_CODES.get(slug(case.use), slug(case.use))
    at_night = chosen("period", case.period, {"day": False, "night": True})
    usual_vdb = chosen("use", use, NIGHT_ANNOYANCE_VDB if at_night else ANNOYANCE_VDB)
    annoyance_vdb = usual_vdb if case.annoyance_vdb is None else case.annoyance_vdb
    within("the annoyance limit", annoyance_vdb, 0, 140, "VdB")

    hammer_factor = math.sqrt(
        within("the hammer's share of the reference energy", case.hammer_energy, 0.01, 10)
    )
    predrill_factor = math.sqrt(1 - within("the hole's size over the pile's", case.predrill_size, 0, 0.99))
    if name not in PILE_DRIVERS and (case.hammer_energy != 1 or case.predrill_size or case.predrill_depth):
        raise AnalysisError(f"hammer energy and pre-drilling are for pile drivers, not for {name}")
    source_in_s = equipment.ppv_in_s * hammer_factor * predrill_factor
    source_vdb = equipment.level_vdb + 20 * math.log10(hammer_factor * predrill_factor)
    spreading = distance_factor(case.distance_ft)
    ppv_in_s, level_vdb = source_in_s * spreading, source_vdb + 20 * math.log10(spreading)
    return ConstructionAssessment(
        distance_ft=case.distance_ft,
        equipment=name,
        reference_ppv_in_s=equipment.ppv_in_s,
        reference_vdb=float(equipment.level_vdb),
        distance_factor=spreading,
        hammer_factor=hammer_factor,
        predrill_factor=predrill_factor,
        ppv_in_s=ppv_in_s,
        level_vdb=level_vdb,
        building_category=category,
        damage_limit_in_s=DAMAGE_PPV_IN_S[category],
        damage_risk=ppv_in_s > DAMAGE_PPV_IN_S[category],
        damage_distances_ft={
            each: _distance_ft(source_in_s / limit_in_s) for each, limit_in_s in DAMAGE_PPV_IN_S.items()
        },
        annoyance_limit_vdb=annoyance_vdb,
        annoyance_limit_in_s=CREST_FACTOR * 1e-6 * 10 ** (annoyance_vdb / 20),
        annoyance=level_vdb > annoyance_vdb,
        annoyance_distance_ft=_distance_ft(10 ** ((source_vdb - annoyance_vdb) / 20)),
        noise=_noise(case, use, at_night),
        warnings=tuple(_cautions(case, source_in_s / DAMAGE_PPV_IN_S[category])),
    )


def distance_factor(distance_ft: float) -> float:
    return math.pow(REFERENCE_FT / distance_ft, DECAY)


def _distance_ft(times_limit_at_reference: float) -> float:
    return REFERENCE_FT * math.pow(times_limit_at_reference, 1 / DECAY)


def _noise(case: ConstructionCase, use: str, at_night: bool) -> PileNoise | None:
    name = slug(case.equipment)
    mitigations_db = {slug(each): chosen("mitigation", each, MITIGATIONS_DB) for each in case.mitigations}
    if "cushion" in mitigations_db and name not in IMPACT_DRIVERS:
        raise AnalysisError(f"a cushion is for an impact pile driver, not for {name}")
    noise_dba = EQUIPMENT[name].noise_dba if case.noise_dba is None else case.noise_dba
    if noise_dba is None:
        if mitigations_db:
            raise AnalysisError(f"there is no noise level for {name} to mitigate: give its level at 50 ft")
        return None
    work = PileWork(float(noise_dba), case.hours, case.predrill_depth, sum(mitigations_db.values(), 0.0))
    return pile_noise(work, case.distance_ft, use, at_night)


def _cautions(case: ConstructionCase, times_damage_limit: float) -> Iterator[str]:
    if case.distance_ft < REFERENCE_FT:
        yield f"the vibration is extrapolated: {case.distance_ft:.3g} ft is nearer than the 25 ft reference"
    if times_damage_limit < 1:
        yield "the distance to the damage limit is extrapolated: it is nearer than the 25 ft reference"
    if case.hammer_energy > 1:
        yield "the hammer energy is extrapolated above that of the reference driver"
    if case.predrill_size:
        yield "pre-drilling helps only receivers near the pile: confirm its effect with a test pile"
