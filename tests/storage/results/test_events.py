import json
import math
import zlib

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage.documents import json_in
from groundwatch.storage.results.event_spans import count_events, event_spans
from groundwatch.storage.results.events import add_events, channel_events, find_events, get_event
from tests.support.made_events import SECOND_NS, made_event, made_period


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
    fields = json.loads(json_in(connection.execute("SELECT document FROM events").fetchone()[0]))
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


@pytest.mark.parametrize("length_s", [199, 201, 1200, 86_400, 3 * 10**7])
@pytest.mark.parametrize("centre_share", [0, 0.5, 1])
def test_an_event_of_any_length_is_found_once_from_anywhere_within_it(connection, length_s, centre_share):
    end_ns = length_s * SECOND_NS
    long = made_event(centre_ns=round(centre_share * end_ns), start_ns=0, end_ns=end_ns)
    add_events(connection, [long])
    for time_ns in (0, end_ns // 2, end_ns - 1):
        assert find_events(connection, start_ns=time_ns, end_ns=time_ns + 1)[0] == [long]
        assert list(channel_events(connection, long.channel, time_ns)) == [long]
        assert event_spans(connection, long.channel, time_ns, time_ns + 1).tolist() == [[0, end_ns]]
        assert count_events(connection, most=9, start_ns=None, end_ns=time_ns + 1) == 1
        assert find_events(connection, kind="other", start_ns=time_ns)[0] == []
    assert find_events(connection, start_ns=end_ns)[0] == []
    assert find_events(connection, end_ns=0)[0] == []


def test_a_long_period_takes_its_place_in_pages_and_is_no_span_and_no_reason_to_read_more(connection):
    period = made_period(0, 3000 * 300 * SECOND_NS)
    trains = [made_event(centre_ns=number * 300 * SECOND_NS) for number in range(1, 3000)]
    add_events(connection, [period, *trains])
    steps, since_ns = [], trains[-2].start_ns
    connection.set_progress_handler(lambda: steps.append(1), 100)
    first, cursor = find_events(connection, start_ns=since_ns, limit=2)
    assert first == trains[:-3:-1]
    assert find_events(connection, start_ns=since_ns, limit=2, cursor=cursor) == ([period], None)
    assert len(event_spans(connection, period.channel, since_ns, period.end_ns)) == 2
    assert 100 * len(steps) < len(trains)
