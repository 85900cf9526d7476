"""The events that operators have pointed out as trains, or as none."""

import json
import sqlite3

from groundwatch.analysis.events import Event
from groundwatch.analysis.measurement.own_judgement import MOST_EXAMPLES, Example
from groundwatch.storage.results.events import EVENTS


def put_example(connection: sqlite3.Connection, example: Example, time_ns: int, author: str) -> None:
    event = example.event
    connection.execute(
        "INSERT OR REPLACE INTO examples VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            event.id,
            event.channel,
            example.is_train,
            time_ns,
            author,
            EVENTS.dump(event),
            json.dumps(example.peak_vdb),
        ),
    )


def remove_example(connection: sqlite3.Connection, event_id: str) -> None:
    connection.execute("DELETE FROM examples WHERE event_id = ?", (event_id,))


def examples_for(connection: sqlite3.Connection, event: Event) -> list[Example]:
    """The examples to compare an event with, oldest first.

    They are its channel's latest trains and latest non-trains, and the event itself if it is an example.
    """
    latest = (
        "SELECT event_id FROM (SELECT event_id FROM examples WHERE channel = :channel AND is_train = {}"
        " ORDER BY time_ns DESC LIMIT :most)"
    )
    rows = connection.execute(
        "SELECT document, is_train, peak_vdb FROM examples WHERE event_id IN"
        f" (SELECT :id UNION {latest.format(0)} UNION {latest.format(1)}) ORDER BY time_ns, event_id",
        {"id": event.id, "channel": event.channel, "most": MOST_EXAMPLES},
    )
    return [
        Example(found, bool(is_train), tuple(json.loads(peak or "[]") or ()) or None)
        for document, is_train, peak in rows
        if (found := EVENTS.load(document))
    ]
