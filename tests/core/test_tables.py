import io
import subprocess
import sys
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
import xlwt

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_table, read_times
from groundwatch.core.tables.writing import csv_text
from groundwatch.core.text.encoding import decode

CSV = "building,offset_ft,vs_m_s\nCafé Hall,1800,-2.5\nwilcox,12.25,\n"
CELLS = [["Building", "Offset (ft)", "Vs [m/s]"], ["Café Hall", 1800, -2.5], ["wilcox", 12.25]]


def values(data):
    table = read_table(data, "site.csv")
    table.require("building", "offset_ft", "vs_m_s")
    return [
        (row.text("building"), row.number("offset_ft"), row.optional_number("vs_m_s")) for row in table.rows
    ]


def xlsx(rows, cover="Cover sheet"):
    workbook = openpyxl.Workbook()
    workbook.active.append([cover])
    sheet = workbook.create_sheet()
    for row in rows:
        sheet.append(row)
    workbook.save(data := io.BytesIO())
    return data.getvalue()


def xls(rows):
    sheet = (workbook := xlwt.Workbook()).add_sheet("Site")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    workbook.save(data := io.BytesIO())
    return data.getvalue()


SAVED = {
    **{name: CSV.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "xlsx": xlsx([["Site table"], [], *CELLS]),
    "xls": xls(CELLS),
    "semicolons": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t").replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "spaces": CSV.replace("Café Hall", '"Café Hall"').replace(",", "   ").replace(".", ","),
    "padded": CSV.replace(",", " , ").replace("\n", ",,\n\n"),
    "sep": "sep=|\n" + CSV.replace(",", "|"),
    "title": "Site table\nRevised in May, by the lab\n\n" + CSV,
    "wide title": "Site table, east side, second draft\n" + CSV,
    "comments": "# surveyed, roughly, in May\n" + CSV + "# the end\n",
    "commented header": "# " + CSV,
    "units row": CSV.replace("offset_ft,vs_m_s", "offset,Vs\n,ft,(m/s)"),
    "units twice": CSV.replace("vs_m_s", "vs_m_s\n-,feet,m/s"),
    "other spelling": CSV.replace("offset_ft,vs_m_s", "OffsetFt,VS（m/s）"),
    "thousands": CSV.replace("1800", '"1,800"'),
    "european thousands": CSV.replace(",", ";").replace(".", ",").replace("1800", "1.800"),
    "typed": CSV.replace("1800", "1 800 ft").replace("-", "−").replace("25,", "25,n/a"),
    "markdown": "```\n|"
    + CSV.replace(",", "|").replace("s\n", "s\n---|---|---\n").replace("\n", "|\n|")[:-1]
    + "```\n",
    "stray zero": CSV.replace("wilcox", "wilcox\0"),
    "header again": CSV.replace("wilcox", "building,offset_ft,vs_m_s\nwilcox"),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved_it_reads_the_same(name):
    data = SAVED[name] if isinstance(SAVED[name], bytes) else SAVED[name].encode()
    assert values(data) == [("Café Hall", 1800, -2.5), ("wilcox", 12.25, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "site.csv: the file is empty"),
        (
            CSV.replace("offset_ft", "offset_m"),
            "no column 'offset_ft'; its header row holds building, offset_m",
        ),
        (CSV.replace("vs_m_s", "vs_m_s\n,m,m/s"), "no column 'offset_ft'"),
        (CSV.replace("1800", "550 m"), "line 2: '550 m' in column 'offset_ft' is not a number"),
        (CSV.replace("1800", "1e999"), "line 2: '1e999'.*not a number"),
        (CSV.replace("12.25", ""), "line 3: column 'offset_ft' has no value"),
        (CSV.replace("-2.5", "-2,5"), "line 2: has 4 cells, but the header row"),
        (CSV.replace("vs_m_s", "Offset (ft)"), "line 1: column 'offset_ft' is there twice"),
        ("building;offset_ft;vs_m_s\na;1,800;2\n", "'1,800'.*could have decimals or thousands"),
        (CSV.replace("Café", '"Café'), "line 2: a quotation mark is never closed"),
        ("\0\1\2\3" * 9, "is not a text file"),
        ("a,b\n" + "1,2\n" * 100_001, "100000 rows"),
        ("PK\3\4 and no more", "the workbook is damaged"),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_a_bad_table_names_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        values(text.encode())


def test_a_workbook_that_unpacks_to_too_much_is_refused_unopened():
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(101_000_000))
    with pytest.raises(InputError, match="unpacks to 101 MB"):
        read_table(data.getvalue())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"site\.csv: no such file"):
        read_table(tmp_path / "site.csv")


def test_reading_csv_loads_no_heavy_library():
    script = (
        "import sys, groundwatch.core.tables.reader as t; t.read_table(b'a,b\\n1,2'); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "openpyxl", "xlrd", "charset_normalizer"} & set(loaded.split())


@pytest.mark.parametrize(
    "data",
    [
        b"2025-03-13 14:32:05\n",
        b"when,count\n2025-03-13T14:32:05,5\n",
        b"Exported 2025-04-01 09:00\n\nnote;date;time\nrun 2;13.03.2025;14:32:05\n",
        b"time\n45729.605613426\n",
        b"3/13/2025 2:32:05 PM\n",
        b'time\n"Mar 13, 2025 2:32:05 PM"\n',
        b"13/03/25 14:32:05 image blurred\n",
        xlsx([["When"], [datetime.fromisoformat("2025-03-13T14:32:05")]]),
        xlsx([["Date", "Time"], [date(2025, 3, 13), time(14, 32, 5)]]),
    ],
    ids=lambda data: "xlsx" if data.startswith(b"PK") else ascii(data)[-24:],
)
def test_times_without_a_zone_stay_naive(data):
    assert [each.time.isoformat() for each in read_times(data).times] == ["2025-03-13T14:32:05"]


@pytest.mark.parametrize(
    ("text", "minutes", "columns", "cells"),
    [
        ("2025-03-13 14:32\n2025-03-13 14:33:00\n", [True, False], ["column_1"], ["2025-03-13 14:32"]),
        ("when,what\n2025-03-13T14:32+01:00,a\n", [True], ["when", "what"], ["2025-03-13T14:32+01:00", "a"]),
        (
            "2025-03-13 2:32 PM lost lock\n",
            [True],
            ["column_1", "column_2"],
            ["2025-03-13 2:32 PM", "lost lock"],
        ),
        ("20250313T143200+01:00\n1741876320\n", [False, False], ["column_1"], ["20250313T143200+01:00"]),
        ("45729.60555556\n45729.60625\n", [True, True], ["column_1"], ["45729.60555556"]),
    ],
)
def test_a_list_says_which_times_are_whole_minutes_and_keeps_its_rows(text, minutes, columns, cells):
    found = read_times(text.encode())
    assert [each.to_the_minute for each in found.times] == minutes
    assert (found.columns, found.times[0].cells) == (columns, cells)


def lines_and_times(data):
    return [(each.line, each.time) for each in read_times(data).times]


def test_times_keep_their_zone_and_their_line():
    text = "time\n2025-03-13T14:32:05.5Z\n\n2025-03-13 07:32:05.5 PDT\n"
    text += "2025-03-13 15:32:05.5 +01:00\n1741876325.5\n"
    moment = datetime(2025, 3, 13, 14, 32, 5, 500_000, tzinfo=UTC)
    assert lines_and_times(text.encode()) == [(line, moment) for line in (2, 4, 5, 6)]
    assert lines_and_times(b"2025-03-13T14:32:05,5Z\n") == [(1, moment)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/03/2025 14:32\n", "line 1.*day first or month first"),
        ("2025-03-1x 14:32\n2025-03-14 14:32\n", "line 1.*not a date and time"),
        ("time\n2025-03-13 14:32\n2025-02-30 14:32\n", "line 3.*not a date and time"),
        ("9999-12-31 24:00\n", "line 1.*not a date and time"),
        ("0001-01-01 00:00\n", "line 1.*not a date and time"),
        ("time\n2025-03-13\n", "found no date with a time of day"),
    ],
)
def test_a_bad_time_names_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read_times(text.encode())


def test_one_date_settles_the_order_of_the_others():
    [(_, first), _] = lines_and_times(b"01/03/2025 14:32\n13/03/2025 14:32\n")
    assert first.date() == date(2025, 3, 1)


def test_written_cells_start_no_formula_and_read_back_as_they_were():
    text = csv_text(["name", "level"], [["=1+1", -2.5], ["@x, y", None], ["a\r=b", float("nan")]])
    assert text == 'name,level\n\'=1+1,-2.5\n"\'@x, y",\n"a\n=b",\n'
    assert [row.text("name") for row in read_table(text.encode()).rows] == ["=1+1", "@x, y", "a\n=b"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Café µm/s²", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")),
        ("Лаборатория электронной микроскопии", "cp1251"),
        ("电子显微镜实验室，地下一层的振动", "gb18030"),
        ("物理楼", "gb18030"),
        ("電子顕微鏡の研究室です", "cp932"),
    ],
)
def test_a_configuration_is_decoded_from_whatever_the_editor_saved(name, encoding):
    assert decode(f'name = "{name}"\r\n'.encode(encoding), "hub.toml") == f'name = "{name}"\n'


def test_a_guessed_code_page_is_told_and_a_stray_byte_is_named(caplog):
    decode("name\n化学楼\n".encode("gb18030"), "site.csv")
    assert "site.csv: is not UTF-8 and is read as gb18030" in caplog.text
    with pytest.raises(InputError, match="line 2: is not valid utf-8"):
        decode("Café\n".encode() + b"\xff\n", "site.csv")
