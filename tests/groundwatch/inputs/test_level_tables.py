"""1 µin/s is 25.4 nm/s, 1 lb is 4.44822 N and 1 ft is 0.3048 m. The expected figures follow from those."""

from math import log10

import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_table
from groundwatch.inputs.level_tables import LevelTable
from groundwatch.inputs.level_units import DIFFERENCE, FDL, LIMIT, LSR, PSR
from groundwatch.inputs.site_tables import lsr_curve, spectra_by_building
from tests.core.test_tables import xlsx

PLACES = {
    "title": "Limits in {unit}\nbuilding;16;20\nlab;{value};{value}\nhall;;\n",
    "numbered title": "Building 7 ({unit})\nbuilding;16;20\nlab;{value};{value}\n",
    "merged cell": "building;16;20\n;Hz;Hz\n;({unit});\nlab;{value};{value}\n",
    "comment": "# all values: {unit}\nbuilding;16;20\nlab;{value};{value}\n",
    "footnote": "building;16;20\nlab;{value};{value}\nAll in {unit}\n",
    "corner": "Building ({unit});16;20\nlab;{value};{value}\n",
    "headings": "building;16 Hz ({unit});20 Hz [{unit}]\nlab;{value};{value}\n",
    "units row": "building;16;20\nUnits;{unit};{unit}\nlab;{value};{value}\n",
    "column": "building;unit;16;20\nhall;VdB;1;2\nlab;{unit};{value};{value}\n",
    "spare heading": "building;16;20;({unit})\nlab;{value};{value}\n",
}
LIMIT_M_S = 3.1e-6
LIMIT_VDB = 20 * log10(LIMIT_M_S / 2.54e-8)
N_ROOT_M_DB = 20 * log10(4.44822 / 0.3048**0.5)
"""1 lb/√ft, in dB re 1 N/√m."""


def spectra(text, measure=LIMIT):
    table = read_table(text if isinstance(text, bytes) else text.encode(), "t.csv")
    return spectra_by_building(table, measure, None)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("unit", "value"),
    [
        ("VdB", LIMIT_VDB),
        ("VdB re 1 micro-inch/sec", LIMIT_VDB),
        ("dB re 10^-6 in/s", LIMIT_VDB),
        ("dB re 1 nm/s", 20 * log10(LIMIT_M_S / 1e-9)),
        ("VdB re 1e-9 m/s", 20 * log10(LIMIT_M_S / 1e-9)),
        ("dB ref. 10⁻⁶ mm/s", 20 * log10(LIMIT_M_S / 1e-9)),
        ("dB re 5e-8 m/s", 20 * log10(LIMIT_M_S / 5e-8)),
        ("dB (5×10^-8 m/s)", 20 * log10(LIMIT_M_S / 5e-8)),
        ("µm/s", 3.1),
        ("um/s RMS", 3.1),
        ("mm/s", 0.0031),
        ("micro inches/sec", LIMIT_M_S / 2.54e-8),
        ("µin/s", LIMIT_M_S / 2.54e-8),
    ],
)
def test_a_limit_is_converted_wherever_its_unit_stands(place, unit, value):
    found = spectra(PLACES[place].format(unit=unit, value=f"{value:.6f}"))
    assert found["lab"] == pytest.approx({16: LIMIT_VDB, 20: LIMIT_VDB}, abs=1e-4)
    assert set(found) <= {"lab", "hall"}


@pytest.mark.parametrize(
    ("measure", "unit", "offset_db"),
    [
        (FDL, "dB re 1 N/√m", -N_ROOT_M_DB),
        (FDL, "dB re 1 kN/m^0.5", 60 - N_ROOT_M_DB),
        (FDL, "dB re 1 lb/ft^1/2", 0),
        (LSR, "dB re 1 (nm/s)/(N/sqrt(m))", N_ROOT_M_DB - 20 * log10(25.4)),
        (LSR, "dB re 5e-8 m/s per N/m^(1/2)", N_ROOT_M_DB + 20 * log10(50 / 25.4)),
        (LSR, "dB re 1 µin/s per lb/√ft", 0),
        (PSR, "dB re 1 (m/s)/N", 20 * log10(4.44822 / 2.54e-8)),
        (DIFFERENCE, "dB re standard track", 0),
    ],
)
def test_metric_references_are_converted(measure, unit, offset_db):
    found = spectra(PLACES["title"].format(unit=unit, value=10), measure)
    assert found["lab"][16] == pytest.approx(10 + offset_db, abs=1e-4)


def test_a_fit_in_metres_gives_the_same_level_at_the_same_distance():
    text = "LSR in dB re 1 (nm/s)/(N/√m){}\nband_hz,a,b,c\n8,40,-5,-2\n10,1,2,3\n"
    curve = lsr_curve(read_table(text.format(" with d in m").encode()))
    assert curve.at(100 / 0.3048)[8] == pytest.approx(22 + N_ROOT_M_DB - 20 * log10(25.4), abs=1e-4)
    with pytest.raises(InputError, match="'d in m' or 'd in ft'"):
        lsr_curve(read_table(text.format("").encode()))


def test_a_cell_may_name_its_own_unit_and_a_note_converts_nothing(caplog):
    found = spectra("building,16,20,notes\nlab,3.1 µm/s,40 VdB,\nhall,41,42,the maker gives it in µm/s\n")
    assert found == {"lab": pytest.approx({16: LIMIT_VDB, 20: 40}), "hall": {16: 41, 20: 42}}
    assert "mentions µm/s" in caplog.text


def test_a_workbooks_cover_sheet_may_give_the_unit():
    data = xlsx([["building", 16, 20], ["lab", 3.1, 3.1]], cover="Limits in µm/s")
    assert spectra(data)["lab"][16] == pytest.approx(LIMIT_VDB)


@pytest.mark.parametrize(
    ("title", "is_doubted"),
    [
        ("Limits in VdB, converted from µm/s", False),
        ("VC-D is 6.25 µm/s", True),
        ("Limits in µm", True),
        ("Acceleration limits, dB", True),
        ("Levels per ISO 1683", True),
        ("Accelerator hall, ref. 2024-17", False),
        ("Annex g 30 m away", False),
    ],
)
def test_a_unit_that_is_only_mentioned_converts_nothing(caplog, title, is_doubted):
    assert spectra(f"# {title}\nbuilding,16\nlab,42\n") == {"lab": {16: 42}}
    assert ("taken as VdB" in caplog.text) == is_doubted


@pytest.mark.parametrize(
    "text",
    [
        "building   16    20    25\nlab              70    41.9\n",
        "building     16 Hz   20 Hz   25 Hz\n  lab                   70    41.9\nhall 1\n",
        "building,16,20,25\nlab,,70,41.9\nTotal,,70,41.9\n",
    ],
)
def test_each_limit_keeps_its_band(text):
    found = spectra(text)
    assert found["lab"] == {20: 70, 25: 41.9}
    assert "total" not in found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"building;20;25;{heading}\nlab;70;70;41,9\n", "is a date, as a spreadsheet makes")
            for heading in ("Mai 31", "31-May", "31. Mai", "2025-05-31T00:00:00", "45808")
        ),
        ("building,16,,25\nlab,1,2,3\n", "column 3, which has no heading, is not a band"),
        ("building   16    20    25\nlab           70    41.9\n", "line 2.*under no one heading"),
        ("building,16,20\nlab,1,2\nbuilding,25,31.5\nhall,3,4\n", "line 3: is a second header row"),
        ("building,16,20,25\nlab,1,2,3\nUpper,31.5,40,50\nhall,3,4,5\n", "line 3: is a second header row"),
        ("building,16\nlab,41\n# in µm/s\nhall,3\n", "line 3: names a unit among the rows"),
        ("# in µm/s\nbuilding,16 (VdB)\nlab,41\n", "both VdB and µm/s"),
        ("# in µm/s\nbuilding,16\nlab,41 dB\n", "both µm/s and dB"),
        ("building,16,unit\nlab,3,µm/s\nhall,4,\n", "line 3: has no unit, where other rows have"),
        ("# speeds in m/s\nbuilding,16\nlab,42\n", "42 at 16 Hz can't be in m/s"),
        ("# in µm/s\nbuilding,16\nlab,0\n", "0 at 16 Hz can't be in µm/s"),
        *(
            (PLACES[place].format(unit=unit, value=1), "not understood as the unit of a limit")
            for place in ("title", "headings", "column")
            for unit in (
                "mm/s PPV",
                "dB re 1e-6 m/s²",
                "µg",
                "dB re 10e-9 m/s",
                "dB re 1e-9",
                "mils/s",
                "dB (µm/s)",
            )
        ),
        *(
            (PLACES["title"].format(unit=unit, value=3), "not understood as the unit of a limit")
            for unit in (
                "mm/s x 1000",
                "thousandths of mm/s",
                "micro-g",
                "MIPS",
                "(微米/秒)",
                "dB, ref = 1e-9",
            )
        ),
        (
            "building,16,20\nlab,0.003,0.003\n",
            "line 2: figures such as 0.003 are too small for a limit in dB",
        ),
        ("building,25,31,5,40\nlab,41,42,43\n", r"31 and 5 seem to be 31\.5 Hz"),
        (PLACES["column"].format(unit="nm", value=1), "line 3: 'nm' is not understood"),
    ],
)
def test_a_table_that_could_mislead_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        spectra(text)


def test_a_force_density_needs_its_whole_reference():
    table = read_table(b"# dB re 1 N\nspeed_mph,16\n30,40\n")
    with pytest.raises(InputError, match="write dB re 1 lb/√ft, dB re 1 N/√m"):
        LevelTable(table, FDL).spectrum(table.rows[0])


def test_figures_beside_the_bands_are_not_dropped_without_a_word(caplog):
    assert spectra("building,offset_ft,16,20,#REF!\nlab,100,41,42,43\n") == {"lab": {16: 41, 20: 42}}
    assert len(caplog.messages) == 1
    assert "'ref' is not a band, and is ignored" in caplog.text
