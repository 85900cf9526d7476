import pytest

from groundwatch.core.errors import InputError
from groundwatch.inputs.timetables import parse_service, read_timetable
from groundwatch.predict.assessments.timetable import Service


def timetable(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return read_timetable(tmp_path / "t.csv")


def test_times_are_read_on_either_clock(tmp_path):
    text = "Start,End,Headway (min),Cars\n4:30 AM,12:00 pm,7.5,2\n19:30:00,12:30 a.m.,30,1\n"
    assert timetable(tmp_path, text) == [Service(4.5, 12, 7.5, 2), Service(19.5, 0.5, 30, 1)]


def test_trains_an_hour_may_stand_for_the_headway(tmp_path):
    assert timetable(tmp_path, "from,to,trains_per_hour,cars\n6,9,8,3\n") == [
        parse_service("06:00-09:00,7.5,3")
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("6:75,9:00,10,2", "not a time of day"),
        ("25:00,9:00,10,2", "from 0 to 24"),
        ("9:00,9:00,10,2", "ends when it starts"),
        ("6:00,9:00,0,2", "above 0"),
        ("6:00,9:00,10,0", "number of cars"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, message):
    with pytest.raises(InputError, match=rf"t\.csv, line 3: .*{message}"):
        timetable(tmp_path, f"start,end,headway_min,cars\n4:00,6:00,30,2\n{line}\n")
