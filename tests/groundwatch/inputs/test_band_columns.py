import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_table
from groundwatch.inputs.band_columns import band_columns, band_of, row_spectrum


@pytest.mark.parametrize(
    ("text", "band_hz"),
    [
        ("31.5", 31.5),
        ("31,5 Hz", 31.5),
        ("31.6", 31.5),
        ("32Hz", 31.5),
        ("13", 12.5),
        ("1.25E+01", 12.5),
        ("3", 3.15),
        ("1k", 1000),
    ],
)
def test_a_rounded_name_finds_its_band(text, band_hz):
    assert band_of(text, "here") == band_hz


@pytest.mark.parametrize(
    ("text", "message"), [("35", "nearest is 31.5 Hz"), ("0", "not a band"), ("low", "not a band")]
)
def test_a_frequency_between_bands_is_refused(text, message):
    with pytest.raises(InputError, match=f"here: .*{message}"):
        band_of(text, "here")


def test_a_rows_spectrum_leaves_out_empty_cells():
    table = read_table(b"Building;40 Hz;31,5 Hz (VdB);13;Note\n;VdB;VdB;VdB;\nwilcox;;22,5 dB;-3;quiet\n")
    assert band_columns(table) == {"13": 12.5, "31,5 Hz (VdB)": 31.5, "40 Hz": 40}
    assert [row_spectrum(table, row) for row in table.rows] == [{12.5: -3, 31.5: 22.5}]


def test_a_comma_in_the_title_does_not_turn_decimal_commas_into_delimiters():
    table = read_table(b"Thresholds, revised in May\n\nBuilding;12,5 Hz;16 Hz;20 Hz\nwilcox;22,5;;19\n")
    assert row_spectrum(table, table.rows[0]) == {12.5: 22.5, 20: 19}


def test_two_names_for_one_band_are_refused():
    with pytest.raises(InputError, match=r"both the 12\.5 Hz band"):
        band_columns(read_table(b"building,12.5,13\nwilcox,1,2\n"))
