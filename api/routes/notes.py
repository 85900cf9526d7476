"""Routes by which operators acknowledge and annotate events."""

import sqlite3
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, StringConstraints

from groundwatch.api.access.guards import operator
from groundwatch.api.context import Hub
from groundwatch.api.replies.events import RemarksView, known_event
from groundwatch.storage.results.notes import acknowledge, add_note, remarks_on, remove_note, unacknowledge

router = APIRouter(prefix="/api/v1/events/{event_id}", tags=["events"], dependencies=[Depends(operator)])


class Signed(BaseModel):
    author: Annotated[str, StringConstraints(strip_whitespace=True, max_length=100)] = ""


class NewNote(Signed):
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


def _remarks(connection: sqlite3.Connection, event_id: str) -> RemarksView:
    return RemarksView.of(remarks_on(connection, [event_id])[event_id])


@router.put("/acknowledgement")
def acknowledge_event(hub: Hub, event_id: str, form: Signed | None = None) -> RemarksView:
    """The first acknowledgement stands."""
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        acknowledge(connection, event_id, hub.clock_ns(), form.author if form else "")
        return _remarks(connection, event_id)


@router.delete("/acknowledgement")
def take_back_acknowledgement(hub: Hub, event_id: str) -> RemarksView:
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        unacknowledge(connection, event_id)
        return _remarks(connection, event_id)


@router.post("/notes", status_code=201)
def annotate_event(hub: Hub, event_id: str, form: NewNote) -> RemarksView:
    with hub.database.transaction() as connection:
        known_event(connection, event_id)
        add_note(connection, event_id, hub.clock_ns(), form.author, form.text)
        return _remarks(connection, event_id)


@router.delete("/notes/{number}")
def delete_note(hub: Hub, event_id: str, number: int) -> RemarksView:
    with hub.database.transaction() as connection:
        if not remove_note(connection, event_id, number):
            raise HTTPException(404, f"event {event_id!r} has no note {number}")
        return _remarks(connection, event_id)
