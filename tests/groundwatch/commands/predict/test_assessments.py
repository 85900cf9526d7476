import csv
import json

import pytest

from tests.predict.printed import FOLDER

COMMANDS = [
    "campus --building wilcox --building more --track slab-4hz --terms",
    "detailed --distance 50 30m --terms",
    "general --distance 20 400 --foundation wood-frame",
    "construction --distance 50 600",
    "noise --timetable vta --distance 80 --existing 66",
]


@pytest.fixture
def receivers(cli, tmp_path):
    """Runs a method on a table of receivers, and gives their results and stderr."""

    def run(method, text, *words):
        (tmp_path / "r.csv").write_text(text)
        code, out, err = cli("predict", method, "--receivers", tmp_path / "r.csv", "--json", *words)
        return json.loads(out)["receivers"] if code == 0 else None, err

    return run


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_every_method_gives_a_table_json_csv_and_a_plot(cli, tmp_path, command):
    words = ["predict", *command.split()]
    code, table, _ = cli(*words, "--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.svg")
    assert code == 0
    assert "None" not in table
    assert "warnings" in json.loads(cli(*words, "--json")[1])
    assert cli(*words, "--csv")[1] == (tmp_path / "out.csv").read_text()
    assert (tmp_path / "out.svg").read_text().count("<path") > 20


def test_a_column_overrides_its_option_and_an_empty_cell_does_not(receivers):
    text = (
        "Receiver,Distance (m),Foundation,Floor,Conditions,Speed (km/h)\n"
        "Elm St,18.288,,,,\n"
        "Library,18.288,Masonry,2,jointed track; worn wheels,80.4672\n"
    )
    (house, library), err = receivers("general", text, "--foundation", "wood-frame", "--speed", "25")
    assert (house["receiver"], house["distance_ft"], err) == ("Elm St", 60, "")
    assert house["level_vdb"] - house["base_vdb"] == pytest.approx(-6.02 - 1, abs=0.01)
    assert library["level_vdb"] - library["base_vdb"] == pytest.approx(10 - 10 - 4 + 6, abs=0.01)


def test_a_category_may_be_written_as_a_spreadsheet_does(receivers):
    assert receivers("general", "name,distance_ft,category\na,60,3.0\n")[0][0]["limit_vdb"] == 75


def test_a_misspelt_column_is_named(receivers):
    assert "not used: fondation" in receivers("general", "name,distance_ft,fondation\na,60,masonry\n")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b,5,masonry,1", "10 to 300 ft"),
        ("b,60,straw,1", "unknown foundation"),
        ("b,60,masonry,1.5", "whole"),
    ],
)
def test_a_receiver_that_is_refused_is_named_by_its_line(receivers, line, message):
    results, err = receivers("general", f"name,distance_ft,foundation,floor\na,60,masonry,1\n{line}\n")
    assert results is None
    assert "r.csv, line 3: " in err
    assert message in err


def test_a_warning_is_given_once_with_the_receivers_that_it_concerns(receivers):
    _, err = receivers("general", "name,distance_ft\n" + "".join(f"r{n},{200 + 50 * n}\n" for n in range(9)))
    assert err.count("\n") == 1
    assert "(r3, r4, r5, r6 and 2 more)" in err


def test_a_name_stays_text_in_the_csv_and_the_plot(cli, tmp_path):
    (tmp_path / "r.csv").write_text("name,distance_ft\n=1+$\\bad$,60\n")
    words = ("--receivers", tmp_path / "r.csv", "--csv", "--plot", tmp_path / "r.svg")
    code, out, _ = cli("predict", "general", *words)
    (row,) = csv.DictReader(out.splitlines())
    assert (code, row["receiver"], row["adjustments_db.speed"]) == (0, "'=1+$\\bad$", "0.0")


def test_detailed_with_ones_own_fdl_and_lsr(receivers, tmp_path):
    (tmp_path / "fdl.csv").write_text("track,speed_mph,8,10\nembedded,25,40,50\n")
    (tmp_path / "lsr.csv").write_text("Frequency,A,B,C\n8,40,-10,0\n10,44,-10,-1\n")
    words = ("--fdl", tmp_path / "fdl.csv", "--lsr", tmp_path / "lsr.csv")
    (home, flats), _ = receivers("detailed", "name,distance_ft,type\na,100,SFR\nb,100,MFR\n", *words)
    assert (home["level_vdb"], home["night_impact"]) == ([63, 73], True)
    assert (flats["level_vdb"], flats["night_impact"]) == ([53, 63], None)


def test_construction_says_that_its_noise_is_free_field(cli):
    assert "free-field spreading only" in cli("predict", "construction", "--distance", 100)[1]


def test_vta_table_9_can_be_judged_as_it_is(cli):
    assert "59 severe, of 170" in cli("predict", "noise", "--receivers", FOLDER / "vta_table_9.csv")[1]


def test_a_timetable_from_the_command_line(cli):
    words = ("--service", "23:00-01:00,10,3", "--directions", 1, "--distance", 50, "--json")
    assert json.loads(cli("predict", "noise", *words)[1])["cars_by_hour"] == [18, *[0] * 22, 18]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("campus --speed 100km/h", "62.14 mph is outside"),
        ("campus --json --csv", "give --csv a file"),
        ("campus --plot out.docx", ".png, .svg or .pdf"),
        ("general", "--distance or --receivers"),
        ("general --distance far", "100ft or 30m"),
        ("construction --distance 50 --hours nan", "driving time"),
        ("noise --distance 50 --service 6-9", "06:00-09:00,7.5,3"),
    ],
)
def test_bad_input_is_exit_2_with_a_reason(cli, command, message):
    code, out, err = cli("predict", *command.split())
    assert (code, out) == (2, "")
    assert message in err
