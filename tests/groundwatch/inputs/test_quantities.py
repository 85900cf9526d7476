import argparse

import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_table
from groundwatch.inputs.quantities import DISTANCE, SPEED


@pytest.mark.parametrize("text", ["100", "100ft", "100 Feet", "100'", "30.48m", " 30.48 metres", "1e2"])
def test_distances(text):
    assert DISTANCE.parse(text) == pytest.approx(100)


@pytest.mark.parametrize("text", ["50", "50 mph", "80.4672km/h", "80.4672 KPH"])
def test_speeds(text):
    assert SPEED.parse(text) == pytest.approx(50)


@pytest.mark.parametrize("text", ["", "m", "-5", "nan", "1e999", "1.2.3", "1,5m", "30 mph", "3 km"])
def test_anything_else_is_refused_with_examples(text):
    with pytest.raises(argparse.ArgumentTypeError, match="100ft or 30m"):
        DISTANCE.parse(text)


def test_a_column_carries_its_unit_in_its_name():
    table = read_table(b"name,Offset (m),Speed (km/h)\nlab,30.48,80.4672\n", "t.csv")
    assert DISTANCE.cell(table.rows[0], DISTANCE.required_column(table, "offset")) == pytest.approx(100)
    assert SPEED.cell(table.rows[0], SPEED.required_column(table, "speed")) == pytest.approx(50)


@pytest.mark.parametrize("heading", ["offset", "offset_yd", "Offset (km)"])
def test_a_column_with_no_known_unit_is_not_guessed_at_or_ignored(heading):
    with pytest.raises(InputError, match=r"t\.csv: .*offset_ft or offset_m"):
        DISTANCE.column(read_table(f"name,{heading}\nlab,30\n".encode(), "t.csv"), "offset")
