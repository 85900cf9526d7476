import argparse
from importlib.resources import files
from pathlib import Path

import pytest

from groundwatch.analysis.line import Platform, SpeedLimit
from groundwatch.config.root import checked_config
from groundwatch.core.errors import InputError
from groundwatch.inputs.line_tables import read_stops
from groundwatch.inputs.site import load_site
from groundwatch.monitor.monitored import Monitored
from groundwatch.offline.arguments import add_survey_arguments, survey_options
from groundwatch.predict.site import uw_site

UW_STOPS = (Platform("University of Washington Station", 120_600), Platform("Brooklyn Station", 126_100))


@pytest.fixture
def table(tmp_path):
    def write(name, text):
        (path := tmp_path / f"{name}.csv").write_text(text)
        return path

    return write


def line_of(tables, folder=Path()):
    return checked_config(tables, "hub.toml", folder).monitored().line


def options_of(*words):
    add_survey_arguments(parser := argparse.ArgumentParser())
    return survey_options(parser.parse_args(list(map(str, words))))


def test_the_bundled_stops_reach_the_line_by_every_way():
    assert line_of({}).stops == UW_STOPS
    assert options_of().line.stops == UW_STOPS
    assert Monitored(uw_site(), ()).line.stops == UW_STOPS
    assert load_site(Path(str(files("predict") / "uw")), {}).line() == uw_site().line()


def test_the_bundled_limits_agree_with_the_reports_top_speed_at_each_building():
    for building in uw_site().buildings.values():
        (limit,) = (
            each for each in uw_site().speed_limits if each.start_ft <= building.chainage_ft < each.end_ft
        )
        assert limit.speed_mph == building.max_speed_mph, building.id


def test_metric_tables_are_read_in_order_of_chainage(table):
    table("thresholds", "building,8\nlab,40\n")
    table("stops", "Station,Chainage (m)\nNorth,609.6\nSouth,304.8\n")
    site = load_site(table("Speed limits", "from_m,to_m,speed_km_h\n0,304.8,80.4672\n").parent, {})
    assert site.stops == (Platform("South", pytest.approx(1000)), Platform("North", pytest.approx(2000)))
    assert site.speed_limits == (SpeedLimit(0, pytest.approx(1000), pytest.approx(50)),)


def test_a_site_of_ones_own_borrows_no_stop_or_limit(table):
    line = load_site(table("thresholds", "building,8\nlab,40\n").parent, {}).line()
    assert line.stops == ()
    assert line.speed_limits == ()


def test_a_flag_replaces_only_its_own_table_and_a_bare_header_means_none(table):
    line = options_of("--speed-limits", table("none", "start_ft,end_ft,speed_mph\n")).line
    assert line.speed_limits == ()
    assert line.stops == UW_STOPS


def test_the_line_section_wins_over_the_site(table):
    folder = table("halts", "name,chainage_ft\nHalt,500\n").parent
    site, own = {"stops": "halts.csv"}, [{"name": "Own", "chainage_ft": 900}]
    assert line_of({"site": site}, folder).stops == (Platform("Halt", 500),)
    assert line_of({"site": site, "line": {"stops": own}}, folder).stops == (Platform("Own", 900),)
    assert line_of({"line": {"stops": []}}).stops == ()
    assert line_of({"line": {"stops": []}}).speed_limits == uw_site().speed_limits


def test_the_false_alarm_rate_is_a_key_and_a_flag():
    assert line_of({"line": {"false_alarms_per_day": 2}}).false_alarms_per_day == 2
    assert options_of("--false-alarms-per-day", 2).line.false_alarms_per_day == 2
    with pytest.raises(InputError, match="must be above 0, not nan"):
        options_of("--false-alarms-per-day", "nan")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("stops", "name,chainage_ft\nA,500\nB,550\n", "stops.csv, line 3: B is within 100 ft of A"),
        ("stops", "name,chainage_ft\nA,500\nB,far\n", "stops.csv, line 3: 'far'"),
        ("stops", "name,chainage_ft\nA,500\n,900\n", "stops.csv, line 3: name is empty"),
        ("stops", "name,chainage\nA,500\n", "as chainage_ft or chainage_m"),
        ("speed_limits", "start_ft,end_ft,speed_mph\n9,5,40\n", "line 2: the end must be a higher chainage"),
        ("speed_limits", "start_ft,end_ft,speed_mph\n5,9,0\n", "line 2: the speed must be from 5 to 250 mph"),
        ("speed_limits", "start_ft,end_ft,speed_mph\n0,9,55\n5,7,40\n", "line 3: overlaps .* line 2"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(table, name, text, message):
    with pytest.raises(InputError, match=message):
        load_site(None, {name: table(name, text)})


def test_a_bad_limit_in_the_configuration_is_refused_with_its_key():
    with pytest.raises(InputError, match=r"hub.toml: line: speed_limits\[1\]: the end must be"):
        line_of({"line": {"speed_limits": [{"start_ft": 9, "end_ft": 5, "speed_mph": 40}]}})


@pytest.mark.parametrize("last", ["Total,3000", "TOTAL:,", "Total length,3000", "Average,1500"])
def test_a_row_that_sums_up_is_no_stop(tmp_path, caplog, last):
    (tmp_path / "stops.csv").write_text(f"name,chainage_ft\nTotal Wine,1000\nSum Street,2000\n{last}\n")
    assert [stop.name for stop in read_stops(tmp_path / "stops.csv")] == ["Total Wine", "Sum Street"]
    assert "line 4" in caplog.text
