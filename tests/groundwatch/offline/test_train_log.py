from dataclasses import replace
from datetime import date, time

import pytest

from groundwatch.analysis.figures.level_trace import LevelTrace
from groundwatch.analysis.line import Line
from groundwatch.core.errors import InputError
from groundwatch.offline.channel import ChannelResult
from groundwatch.offline.positions import positions_of
from groundwatch.offline.survey import Survey
from groundwatch.offline.train_log import LoggedTrain, read_train_log
from groundwatch.predict.site import uw_site
from tests.core.test_tables import xlsx
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event
from tests.support.records import SETUPS, ZONE

NOTHING = LoggedTrain("", None, None, "")


def result(*times_s, start_ns=0, setup=SETUPS[0], runs=False):
    events = [
        made_event(
            channel=setup.channel,
            centre_ns=start_ns + time_s * SECOND_NS,
            run_id=f"run{number}" if runs else None,
        )
        for number, time_s in enumerate(times_s)
    ]
    return ChannelResult(setup, 1000, start_ns, BANDS_HZ, (), [], events, LevelTrace(start_ns), [])


@pytest.fixture
def positions(tmp_path):
    def of(log, *results, usual=NOTHING, pooled=False):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        logged = read_train_log(tmp_path / "log.csv")
        return positions_of(Survey(uw_site(), list(results)), Line(), ZONE, logged, usual, pooled=pooled)

    return of


def told(position):
    return [(each.event.direction, each.event.cars) for each in position.trains]


def test_a_row_goes_to_the_nearest_train_and_one_that_finds_none_is_reported(positions):
    (position,) = positions("Time (s);Direction;Cars\n118;SB;2\n300;north;3\n405;N;\n", result(100, 120, 400))
    assert told(position) == [(None, None), ("southbound", 2), ("northbound", None)]
    assert position.missed == ["300 s"]


def test_flags_fill_in_what_the_log_leaves_out(positions):
    usual = LoggedTrain("", "northbound", 4, "")
    (position,) = positions("time_s,direction,cars\n100,south,\n", result(100, 200), usual=usual)
    assert told(position) == [("southbound", 4), ("northbound", 4)]


@pytest.mark.parametrize(
    "log",
    [
        "time,cars\n13:28:22,3\n",
        "date,time,cars\n2026-05-28,1:28:22 PM,3\n",
        "time,cars\n2026-05-28T20:28:22Z,3\n",
        "timestamp,cars\n2026-05-28 13:28:22,3\n",
        "Passed at,cars\n5/28/2026 1:28:22 PM,3\nTotal,3\n",
        "Time (UTC),cars\n20:28:22,3\n",
        "time,half,cars\n1:28:22,PM,3\n",
        "date,time,cars\n46170,0.5613657,3\n",
        "Time (PM),cars\n1:28:22,3\n",
        "Time (mm:ss),cars\n1:42,3\n",
        "Time (min),cars\n1.7,3\n",
        xlsx([["date", "time", "cars"], [date(2026, 5, 28), time(13, 28, 22), 3]]),
    ],
    ids=lambda log: log if isinstance(log, str) else "xlsx",
)
def test_clock_times_are_the_sites(positions, log):
    (position,) = positions(log, result(100, 200, start_ns=CENTRE_NS))
    assert told(position) == [(None, 3), (None, None)]
    assert position.trains[0].when == "2026-05-28 13:28:20"


def test_a_time_of_day_after_midnight_is_the_next_days(positions):
    (position,) = positions("time,cars\n01:26:42,3\n", result(100, 12 * 3600, start_ns=CENTRE_NS))
    assert told(position) == [(None, None), (None, 3)]


def test_a_length_of_time_is_no_time_of_day(positions):
    (position,) = positions("headway,cars\n7:30,2\n8:00,3\n", result(100, 200))
    assert told(position) == [(None, 2), (None, 3)]


def test_a_logged_speed_is_the_trains_and_one_without_a_unit_is_named(positions, caplog):
    (position,) = positions("time_s,Speed (km/h)\n100,80.4672\n", result(100))
    assert position.trains[0].event.speed_mph == pytest.approx(50)
    assert not caplog.text
    positions("time_s,cars,speed\n100,2,50\n", result(100))
    assert "the columns speed are not used" in caplog.text


def test_a_log_with_no_times_goes_by_order_over_a_file_for_each_train(positions):
    files = [result(30, setup=replace(SETUPS[0], channel=name)) for name in ("a", "b")]
    (position,) = positions("direction,condition\ns,Trued.\nn,untrued\n", *files, pooled=True)
    assert [(each.when, each.event.direction, each.condition) for each in position.trains] == [
        ("a, 30.0 s", "southbound", "trued"),
        ("b, 30.0 s", "northbound", "untrued"),
    ]


def test_a_logged_train_is_followed_to_the_other_positions(positions):
    first, far = result(100, 160, runs=True), result(158, 218, setup=SETUPS[2], runs=True)
    found = positions("time_s,cars\n100,2\n160,3\n", first, far)
    assert [(told(each), each.missed) for each in found] == [([(None, 2), (None, 3)], [])] * 2


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        ("time_s,direction\n100,up\n", "line 2: the direction must be"),
        ("time_s,cars\n100,2.5\n", "line 2: cars must be a whole number"),
        ("time_s,cars\n-5,2\n", "line 2: time_s counts from the first sample"),
        ("time_s,speed\n100,30\n", "needs a column direction, cars or condition"),
        ("time,cars\n13:28:22,2\n", "line 2: the recording has no clock"),
        ("direction,cars\nn,2\n", "the log has 1 train, but 2 were found"),
    ],
)
def test_a_wrong_log_is_refused(positions, log, complaint):
    with pytest.raises(InputError, match=complaint):
        positions(log, result(100, 200))
