"""Routes by which operators acknowledge and annotate events. Each change goes into the change log."""

import sqlite3
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, StringConstraints

from groundwatch.api.access.guards import Operator
from groundwatch.api.context import Hub
from groundwatch.api.replies.events import RemarksView, known_event
from groundwatch.api.replies.views import View
from groundwatch.api.routes.events import Filters
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.storage.results.event_spans import event_ids
from groundwatch.storage.results.notes import (
    Note,
    acknowledge,
    add_note,
    remarks_on,
    remove_note,
    replace_note,
    unacknowledge,
)

router = APIRouter(prefix="/api/v1", tags=["events"])

MOST_LISTED, MOST_AT_ONCE = 1000, 10_000


class Signed(BaseModel):
    author: Annotated[str, StringConstraints(strip_whitespace=True, max_length=100)] = ""


class NewNote(Signed):
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class ManyEvents(Signed):
    event_ids: list[Annotated[str, Field(max_length=100)]] | None = Field(
        default=None, max_length=MOST_LISTED
    )


class Acknowledged(View):
    acknowledged: int
    """How many weren't already."""


def _remarks(connection: sqlite3.Connection, event_id: str) -> RemarksView:
    return RemarksView.of(remarks_on(connection, [event_id])[event_id])


def _note(connection: sqlite3.Connection, event_id: str, number: int) -> Note:
    for note in remarks_on(connection, [event_id])[event_id].notes:
        if note.number == number:
            return note
    raise HTTPException(404, f"event {event_id!r} has no note {number}")


def _quoted(note: Note) -> str:
    return f"{note.author}: {note.text}" if note.author else note.text


@router.put("/events/{event_id}/acknowledgement")
def acknowledge_event(hub: Hub, who: Operator, event_id: str, form: Signed | None = None) -> RemarksView:
    """Acknowledges an event. If it already is, the first acknowledgement stands."""
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        if acknowledge(connection, event_id, hub.clock_ns(), who.signature(form.author if form else "")):
            hub.log(connection, who, "acknowledgement", event_id, "Acknowledged an event")
        return _remarks(connection, event_id)


@router.post("/acknowledgements")
def acknowledge_many(hub: Hub, who: Operator, filters: Filters, form: ManyEvents) -> Acknowledged:
    """Acknowledges the `event_ids`, or else up to 10,000 events that the filters choose.

    Filters need an `end`, so that no event is acknowledged that came after you looked.
    """
    if (form.event_ids is None) == (filters["end_ns"] is None):
        raise InputError("give either event_ids, or filters with an end")
    with hub.database.reading() as connection:
        if form.event_ids is not None:
            ids = [known_event(connection, each).id for each in form.event_ids]
        else:
            unseen = filters | {"acknowledged": False}
            ids = [] if filters["acknowledged"] else event_ids(connection, most=MOST_AT_ONCE + 1, **unseen)
    if len(ids) > MOST_AT_ONCE:
        raise InputError(f"more than {MOST_AT_ONCE:,} events match: choose a building or a shorter period")
    now_ns = hub.clock_ns()
    with hub.database.transaction() as connection:
        if done := [
            each for each in ids if acknowledge(connection, each, now_ns, who.signature(form.author))
        ]:
            what = f"Acknowledged {counted(len(done), 'event')}"
            hub.log(connection, who, "acknowledgement", "", what, after=" ".join(done))
    return Acknowledged(acknowledged=len(done))


@router.delete("/events/{event_id}/acknowledgement")
def take_back_acknowledgement(hub: Hub, who: Operator, event_id: str) -> RemarksView:
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        if old := remarks_on(connection, [event_id])[event_id].acknowledgement:
            unacknowledge(connection, event_id)
            before = f"Acknowledged by {old.author or 'an operator'}"
            hub.log(
                connection, who, "acknowledgement", event_id, "Took an acknowledgement back", before=before
            )
        return _remarks(connection, event_id)


@router.post("/events/{event_id}/notes", status_code=201)
def annotate_event(hub: Hub, who: Operator, event_id: str, form: NewNote) -> RemarksView:
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        add_note(connection, event_id, hub.clock_ns(), who.signature(form.author), form.text)
        hub.log(connection, who, "note", event_id, "Wrote a note", after=form.text)
        return _remarks(connection, event_id)


@router.put("/events/{event_id}/notes/{number}")
def edit_note(hub: Hub, who: Operator, event_id: str, number: int, form: NewNote) -> RemarksView:
    """Replaces a note's text. It takes the editor's name and time."""
    with hub.database.transaction() as connection:
        if (old := _note(connection, event_id, number)).text != form.text:
            replace_note(connection, Note(number, hub.clock_ns(), who.signature(form.author), form.text))
            hub.log(connection, who, "note", event_id, "Edited a note", before=_quoted(old), after=form.text)
        return _remarks(connection, event_id)


@router.delete("/events/{event_id}/notes/{number}")
def delete_note(hub: Hub, who: Operator, event_id: str, number: int) -> RemarksView:
    with hub.database.transaction() as connection:
        old = _note(connection, event_id, number)
        remove_note(connection, number)
        hub.log(connection, who, "note", event_id, "Deleted a note", before=_quoted(old))
        return _remarks(connection, event_id)
