"""From the names that a user gives (a building, criteria) to what the analysis needs to know."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
from analysis.errors import AnalysisError
from analysis.line import Line
from analysis.sensor import Sensor
from analysis.setup import ChannelSetup, Place
from predict.site import Building, Site, uw_site

SENTINEL_DISTANCE_FT = 40.0
"""From the track, where none is given."""


@dataclass(frozen=True)
class Monitored:
    """All that is watched together."""

    site: Site
    setups: tuple[ChannelSetup, ...]
    line: Line = field(default_factory=Line)


def channel_setup(
    channel: str,
    sensor: Sensor,
    building: str | None,
    criteria: Sequence[str] = (),
    *,
    site: Site | None = None,
    **fields: Any,
) -> ChannelSetup:
    """A channel with its building's place and prediction. With no `criteria`, the threshold judges it.

    The site is the UW campus by default. `fields` are the other fields of `ChannelSetup`.
    """
    site = site or uw_site()
    found = None if building is None else site.building(building)
    wanted = criteria or ([THRESHOLD] if found and found.threshold_vdb else [])
    ids = dict.fromkeys(name.strip().lower() for name in wanted)
    fields["place"] = fields.get("place") or (place_of(found) if found else None)
    return ChannelSetup(
        channel,
        sensor,
        building=found.id if found else None,
        criteria=tuple(_criterion(criterion_id, found) for criterion_id in ids),
        predicted_vdb=(site.predicted_vdb(found.id) or None) if found else None,
        **fields,
    )


def place_of(building: Building) -> Place | None:
    if building.chainage_ft is None or building.offset_ft is None:
        return None
    return Place(building.chainage_ft, math.hypot(building.offset_ft, building.depth_ft or 0.0))


def _criterion(criterion_id: str, building: Building | None) -> Criterion:
    if criterion_id != THRESHOLD:
        return standard_criterion(criterion_id)
    if building is None:
        raise AnalysisError(f"the criterion {THRESHOLD!r} is a building's own limit: name the building too")
    if not building.threshold_vdb:
        raise AnalysisError(f"the site's tables give no threshold for {building.id}")
    return building_threshold(building.name, building.threshold_vdb)
