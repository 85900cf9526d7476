"""Measures the passages that have come due, from the levels and events in the record."""

import sqlite3

from groundwatch.analysis.association.passages import Vicinity, planned_passage, unaccompanied
from groundwatch.analysis.association.plans import PassagePlan
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import FRAME_NS, Frames
from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.measurement.ambient import HISTORY
from groundwatch.analysis.measurement.window import period_of
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.tracking.ledger import Ledger
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.predict.site import Site
from groundwatch.storage.levels.seconds import read_levels
from groundwatch.storage.results.event_spans import event_spans
from groundwatch.storage.results.events import channel_events, find_events

_CLOSE_NS = 200 * SECOND_NS
_SPEED_MARGIN = 0.1
"""A speed this little outside the FDL table's range takes the prediction at the range's end."""


def _vicinity(connection: sqlite3.Connection, channel: str, centre_ns: int, end_ns: int) -> Vicinity | None:
    start_ns = centre_ns - HISTORY * FRAME_NS
    runs = read_levels(connection, channel, start_ns, end_ns)
    if not (earlier := [run for run in runs if run.start_ns <= centre_ns]):
        return None
    bands_hz, close_ns = earlier[-1].bands_hz, centre_ns - _CLOSE_NS
    trains, others = (
        [period_of(*span) for span in event_spans(connection, channel, start_ns, close_ns, kind).tolist()]
        for kind in ("train", "other")
    )
    return Vicinity(
        bands_hz,
        Frames.from_seconds(runs, bands_hz, period_of(start_ns, end_ns)),
        [each for each in channel_events(connection, channel, close_ns, end_ns) if each.detection],
        trains,
        others,
    )


def _predicted_vdb(site: Site, setup: ChannelSetup, speed_mph: float | None) -> Spectrum:
    if setup.building is None or speed_mph is None:
        return setup.predicted_vdb or {}
    covered_mph = site.nearest_speed_mph(site.building(setup.building).track, speed_mph)
    within = abs(covered_mph - speed_mph) <= _SPEED_MARGIN * covered_mph
    return site.predicted_vdb(setup.building, covered_mph) if within else {}


def release(ledger: Ledger, layout: ChannelPlaces, event: Event) -> None:
    """Takes an event out of its run."""
    if not event.detection:
        ledger.withdraw(event, "Further stations' data showed that no train passed in this window.")
    elif setup := layout.setups.get(event.channel):
        ledger.put(unaccompanied(event, setup, others_watch=layout.others_watch(setup)))


def measure(
    ledger: Ledger, layout: ChannelPlaces, site: Site, setup: ChannelSetup, plan: PassagePlan
) -> None:
    """Where the channel has no levels for the time, what is stored stays."""
    if not (vicinity := _vicinity(ledger.connection, setup.channel, plan.centre_ns, plan.known_ns)):
        return
    event = planned_passage(plan, setup, vicinity, _predicted_vdb(site, setup, plan.speed_mph))
    for old in find_events(ledger.connection, run_id=plan.run_id, channel=setup.channel)[0]:
        if (old.id != event.id) if event else setup.sentinel:
            release(ledger, layout, old)
    if event:
        ledger.put(event)
