"""A train's level at buildings with no sensor, from a near station and the difference in LSR."""

from collections.abc import Collection, Sequence

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.levels import as_levels, in_bands
from groundwatch.analysis.runs import Estimate
from groundwatch.predict.site import Site

_SIGMA_DB = 6.0
"""That of the prediction: measuring takes out the force's error, and adds that of a second LSR."""


def estimate_levels(site: Site, events: Sequence[Event], monitored: Collection[str]) -> list[Estimate]:
    """From one run's events, for the buildings that aren't `monitored`.

    Each comes from the nearest building along the line that has the same track form and detected the train.
    """
    sources = [
        (site.buildings[event.building], event)
        for event in events
        if event.building in site.buildings
        and event.building is not None
        and event.origin == "detected"
        and not (event.disturbed or event.clipped)
    ]
    estimates = []
    for building in site.buildings.values():
        chainage_ft = building.chainage_ft or 0.0
        alike = [(near, event) for near, event in sources if near.track == building.track and near.lsr_db]
        if building.id in monitored or not building.lsr_db or not alike:
            continue
        near, event = min(alike, key=lambda each: abs((each[0].chainage_ft or 0.0) - chainage_ft))
        difference_db = in_bands(building.lsr_db, event.bands_hz) - in_bands(near.lsr_db, event.bands_hz)
        level_vdb, upper_vdb = (
            as_levels(np.array(levels, dtype=np.float64) + difference_db)
            for levels in (event.train_vdb, event.upper_vdb)
        )
        estimates.append(
            Estimate(building.id, event.channel, event.bands_hz, level_vdb, upper_vdb, _SIGMA_DB)
        )
    return estimates
