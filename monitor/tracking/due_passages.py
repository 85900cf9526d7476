"""Measures the passages that have come due, from the levels and events in the record."""

import sqlite3
from dataclasses import replace

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Kind
from groundwatch.analysis.frames import FRAME_NS, Frames, Period
from groundwatch.analysis.measurement.ambient import HISTORY
from groundwatch.analysis.measurement.placing import Placing, ambient_known_ns, waited_for
from groundwatch.analysis.measurement.window import period_of
from groundwatch.analysis.plans import NEIGHBOURS_S, PassagePlan
from groundwatch.monitor.tracking.ledger import Ledger
from groundwatch.predict.site import Site
from groundwatch.storage.levels.seconds import read_levels
from groundwatch.storage.results.event_spans import event_spans
from groundwatch.storage.results.events import channel_events, find_events
from groundwatch.storage.results.plans import put_plan
from groundwatch.storage.results.runs import get_run


def earlier_periods(
    connection: sqlite3.Connection, channel: str, plan: PassagePlan, kind: Kind
) -> list[Period]:
    """Of the events in a passage's ambient that are too early to be its neighbours."""
    period_ns = plan.centre_ns - HISTORY * FRAME_NS, plan.after_ns(NEIGHBOURS_S[0])
    return [period_of(*span) for span in event_spans(connection, channel, *period_ns, kind).tolist()]


def _placing(
    connection: sqlite3.Connection,
    site: Site,
    setup: ChannelSetup,
    plan: PassagePlan,
    detected: list[Event],
    end_ns: int,
) -> Placing | None:
    start_ns = plan.centre_ns - HISTORY * FRAME_NS
    levels = read_levels(connection, setup.channel, start_ns, end_ns)
    if not (earlier := [series for series in levels if series.start_ns <= plan.centre_ns]):
        return None
    others, trains = (earlier_periods(connection, setup.channel, plan, kind) for kind in ("other", "train"))
    predicted_vdb, extended = setup.predicted_vdb or {}, False
    if setup.building and plan.speed_mph:
        predicted_vdb, extended = site.passage_vdb(setup.building, plan.speed_mph)
    frames = Frames.from_seconds(levels, earlier[-1].bands_hz, period_of(start_ns, end_ns))
    return Placing(plan, earlier[-1].bands_hz, frames, detected, others, trains, predicted_vdb, extended)


def release(ledger: Ledger, event: Event) -> None:
    """Takes an event out of its run."""
    setup = ledger.places.setups.get(event.channel)
    if not event.detection:
        ledger.withdraw(event, "Further data showed that no train passed in this window.")
    elif setup and (alone := ledger.decide(setup, event, None)):
        ledger.put(alone)


def _link_to_run(ledger: Ledger, event: Event, run_id: str) -> None:
    if not (run := get_run(ledger.connection, run_id)) or not ledger.in_scope(run.start_ns, run.end_ns):
        return
    timings = tuple(
        replace(each, event_id=event.id) if each.channel == event.channel else each for each in run.passes
    )
    if timings != run.passes:
        ledger.put_run(replace(run, passes=timings), run)


def measure(ledger: Ledger, site: Site, setup: ChannelSetup, plan: PassagePlan, until_ns: int) -> None:
    """The channel's events are known until `until_ns`. Where it has no levels, what is stored stays."""
    connection, known_ns = ledger.connection, ambient_known_ns(plan)
    near = channel_events(connection, setup.channel, plan.after_ns(NEIGHBOURS_S[0]), known_ns)
    own, detected = waited_for(plan, near)
    if not own and until_ns < known_ns:
        put_plan(connection, plan, [(setup.channel, known_ns)], again=True)
        return
    if not (
        placing := _placing(connection, site, setup, plan, detected, plan.passed_ns if own else known_ns)
    ):
        return
    event = ledger.decide(setup, own, placing)
    for old in find_events(connection, run_id=plan.run_id, channel=setup.channel)[0]:
        if not event or old.id != event.id:
            release(ledger, old)
    if event:
        ledger.put(event)
        _link_to_run(ledger, event, plan.run_id)
