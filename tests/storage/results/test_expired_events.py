from dataclasses import replace

import pytest

from groundwatch.analysis.events import Watch
from groundwatch.analysis.measurement.own_judgement import Example
from groundwatch.storage.mail.intake import add_arrivals
from groundwatch.storage.results.event_spans import event_spans
from groundwatch.storage.results.events import add_events, get_event, keep_as_earlier
from groundwatch.storage.results.examples import put_example
from groundwatch.storage.results.expired_events import (
    BEGINNING,
    count_expired,
    expire_other_events,
    expired_until_ns,
    forget_expired,
)
from groundwatch.storage.results.notes import acknowledge, add_note
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_event
from tests.support.records import knock

DOOR = knock(CENTRE_NS, run_id=None)
LATER_NS = CENTRE_NS + 1000 * SECOND_NS


@pytest.fixture
def connection(database):
    with database.transaction() as opened:
        yield opened


@pytest.mark.parametrize("verdict", [None, "complies"])
def test_a_removed_event_is_still_counted_and_is_never_taken_for_ambient(connection, verdict):
    add_events(connection, [knock(CENTRE_NS, run_id=None, verdict=verdict)])
    assert expire_other_events(connection, LATER_NS, BEGINNING, 10) is None
    assert get_event(connection, DOOR.id) is None
    assert count_expired(connection, DOOR.channel, 0, LATER_NS) == 1
    assert expired_until_ns(connection) == DOOR.end_ns
    assert event_spans(connection, DOOR.channel, 0, LATER_NS).tolist() == [[DOOR.start_ns, DOOR.end_ns]]
    assert len(event_spans(connection, DOOR.channel, 0, LATER_NS, "train")) == 0
    forget_expired(connection, DOOR.channel, 0, LATER_NS)
    assert count_expired(connection, DOOR.channel, 0, LATER_NS) == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"kind": "train"},
        {"verdict": "exceeds"},
        {"verdict": "inconclusive"},
        {"possible_train": True},
        {"clipped": True},
        {"glitch": "spike"},
        {"watch": Watch("machine")},
        {"end_ns": CENTRE_NS + 300 * SECOND_NS},
    ],
)
def test_an_event_that_may_matter_stays(connection, fields):
    add_events(connection, [event := knock(CENTRE_NS, run_id=None, **fields)])
    expire_other_events(connection, LATER_NS, BEGINNING, 10)
    assert get_event(connection, event.id) == event
    assert expired_until_ns(connection) is None


@pytest.mark.parametrize(
    "remark",
    [
        lambda connection: acknowledge(connection, DOOR.id, 0, "ann"),
        lambda connection: add_note(connection, DOOR.id, 0, "ann", "A door."),
        lambda connection: put_example(connection, Example(DOOR, False, None), 0, "ann"),
        lambda connection: add_arrivals(connection, [DOOR.id]),
        lambda connection: keep_as_earlier(connection, replace(DOOR, reason="Before."), "Reprocessed."),
        lambda connection: add_events(connection, [made_event(centre_ns=CENTRE_NS + SECOND_NS)]),
    ],
    ids=["acknowledged", "noted", "taught", "for the mailer", "revised", "during an exceedance"],
)
def test_an_event_that_something_refers_to_stays(connection, remark):
    add_events(connection, [DOOR])
    remark(connection)
    expire_other_events(connection, LATER_NS, BEGINNING, 10)
    assert get_event(connection, DOOR.id) == DOOR


def test_batches_get_past_kept_events_at_one_time(connection):
    kept = [knock(CENTRE_NS, building=name, run_id=None, clipped=True) for name in "abc"]
    add_events(connection, [*kept, DOOR])
    after = expire_other_events(connection, LATER_NS, BEGINNING, 2)
    assert get_event(connection, DOOR.id) == DOOR
    expire_other_events(connection, LATER_NS, after, 2)
    assert get_event(connection, DOOR.id) is None
