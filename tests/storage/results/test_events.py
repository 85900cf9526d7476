import json
import math
import zlib

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage.results.events import add_events, find_events, get_event
from tests.support.made_events import made_event


@pytest.fixture
def connection(database):
    with database.transaction() as opened:
        yield opened


def test_an_event_comes_back_whole_and_a_repeat_is_not_new(connection):
    event = made_event(centre_ns=1_780_000_000_123_456_789, reason="'Tür' \"x\"\n", ppv_m_s=math.inf)
    assert add_events(connection, [event, event]) == [event]
    assert get_event(connection, event.id) == event
    assert get_event(connection, "unknown") is None


def test_an_event_stored_before_a_field_existed_gets_its_default(connection):
    add_events(connection, [made_event()])
    fields = json.loads(zlib.decompress(connection.execute("SELECT document FROM events").fetchone()[0]))
    older = {name: value for name, value in fields.items() if name != "judgements"}
    connection.execute("UPDATE events SET document = ?", (zlib.compress(json.dumps(older).encode()),))
    assert get_event(connection, made_event().id) == made_event(judgements=())


def test_pages_give_each_event_once_newest_first_even_at_equal_times(connection):
    events = [made_event(building=name, centre_ns=time) for time in range(3) for name in "abc"]
    add_events(connection, events)
    found, cursor = find_events(connection, limit=2)
    while cursor:
        page, cursor = find_events(connection, limit=2, cursor=cursor)
        found += page
    assert found == sorted(events, key=lambda event: (event.centre_ns, event.id), reverse=True)


def test_filters_select_and_a_period_takes_what_overlaps_it(connection):
    train = made_event()
    door = made_event(building="roberts", kind="other", verdict=None, centre_ns=0)
    add_events(connection, [train, door])
    for filters, expected in [
        ({"building": "roberts"}, [door]),
        ({"kind": "train"}, [train]),
        ({"verdict": "exceeds"}, [train]),
        ({"start_ns": train.end_ns - 1}, [train]),
        ({"start_ns": door.end_ns, "end_ns": train.start_ns}, []),
        ({"start_ns": -(10**20), "end_ns": 10**20}, [train, door]),
    ]:
        assert find_events(connection, **filters) == (expected, None)


def test_a_bad_cursor_is_named(connection):
    with pytest.raises(InputError, match="cursor"):
        find_events(connection, cursor="page 2")
