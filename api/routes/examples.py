"""Routes by which operators teach a channel: "this was a train", and "this wasn't"."""

import sqlite3
from functools import partial

from fastapi import APIRouter, HTTPException

from groundwatch.analysis.association.taught_search import peak_spectrum
from groundwatch.analysis.events import Event
from groundwatch.analysis.measurement.own_judgement import Example
from groundwatch.api.access.guards import Operator
from groundwatch.api.access.tokens import Holder
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.events import EventView, event_views, known_event, why_unteachable
from groundwatch.api.routes.notes import Signed
from groundwatch.monitor.tracking.ledger import decide_again
from groundwatch.storage.influx.outbox import queue_findings
from groundwatch.storage.levels.seconds import read_levels
from groundwatch.storage.results.events import get_event
from groundwatch.storage.results.examples import put_example, remove_example

router = APIRouter(prefix="/api/v1/events/{event_id}", tags=["events"])


class NewExample(Signed):
    is_train: bool


def _teachable(hub: Context, connection: sqlite3.Connection, event_id: str) -> Event:
    event = known_event(connection, event_id)
    if cause := why_unteachable(hub, event) or ("it was withdrawn" * (not get_event(connection, event_id))):
        raise HTTPException(409, f"event {event_id!r} can't be an example: {cause}")
    return event


def _decided_again(
    hub: Context, connection: sqlite3.Connection, who: Holder, event: Event, cause: str
) -> EventView:
    period = {"start_ns": event.start_ns, "end_ns": event.end_ns}
    change = hub.log(connection, who, "example", event.id, "Taught a sensor", reason=cause, **period)
    written = decide_again(connection, hub.places, event, cause, change)
    if hub.influx:
        queue_findings(connection, written, None)
    return event_views(hub, connection, [known_event(connection, event.id)])[0]


@router.put("/example")
def point_out(hub: Hub, who: Operator, event_id: str, form: NewExample) -> EventView:
    """Says whether it was a train. It is decided again at once, and the channel judges later events by it."""
    with hub.database.transaction() as connection:
        event = _teachable(hub, connection, event_id)
        author = who.signature(form.author)
        peak_vdb = peak_spectrum(partial(read_levels, connection, event.channel), event.centre_ns)
        put_example(connection, Example(event, form.is_train, peak_vdb), hub.clock_ns(), author)
        cause = f"{author} pointed it out as {'a' if form.is_train else 'no'} train."
        return _decided_again(hub, connection, who, event, cause)


@router.delete("/example")
def take_back_example(hub: Hub, who: Operator, event_id: str) -> EventView:
    with hub.database.transaction() as connection:
        event = _teachable(hub, connection, event_id)
        remove_example(connection, event_id)
        return _decided_again(hub, connection, who, event, "It is no longer an example.")
