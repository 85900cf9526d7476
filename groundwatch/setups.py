"""From the names that a user gives (a building, criteria) to what the analysis needs to know."""

from collections.abc import Sequence
from typing import Any

from analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
from analysis.errors import AnalysisError
from analysis.sensor import Sensor
from analysis.setup import ChannelSetup
from predict.site import Building, uw_site


def channel_setup(
    channel: str, sensor: Sensor, building: str | None, criteria: Sequence[str] = (), **fields: Any
) -> ChannelSetup:
    """A channel with its building's prediction. With no `criteria`, the building's threshold judges it.

    `fields` are the other fields of `ChannelSetup`.
    """
    site = uw_site()
    place = None if building is None else site.building(building)
    ids = dict.fromkeys(name.strip().lower() for name in criteria or ([THRESHOLD] if place else []))
    return ChannelSetup(
        channel,
        sensor,
        building=place.id if place else None,
        criteria=tuple(_criterion(criterion_id, place) for criterion_id in ids),
        predicted_vdb=site.predicted_vdb(place.id) if place else None,
        **fields,
    )


def _criterion(criterion_id: str, building: Building | None) -> Criterion:
    if criterion_id != THRESHOLD:
        return standard_criterion(criterion_id)
    if building is None:
        raise AnalysisError(f"the criterion {THRESHOLD!r} is a building's own limit: name the building too")
    return building_threshold(building.name, building.threshold_vdb)
