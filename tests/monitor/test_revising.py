"""Limits hold from their dates, and a report tells what was revised."""

import re
import shutil
import sqlite3

import pytest

from groundwatch.analysis.channel_setup import ALWAYS_NS, DatedLimits
from groundwatch.analysis.criteria import standard_criterion
from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.times import to_datetime
from groundwatch.monitor.limits import timeline
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.changes import find_changes
from tests.support.made_events import BANDS_HZ, SECOND_NS
from tests.support.measured_site import (
    SENSITIVITY,
    START_NS,
    configure,
    measure,
    opened,
    start_hub,
    stored_events,
)
from tests.support.pdfs import pdf_text
from tests.support.records import steady

BUILDINGS = ["wilcox", "mechanical-engineering"]
FOUR_TRAINS = ("--start", "2026-05-28T12:00:00", "--end", "2026-05-28T12:10:00")
LENIENT = "thresholds = 'lenient.csv'"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    config = configure(tmp_path_factory.mktemp("revising"), BUILDINGS)
    (config.parent / "lenient.csv").write_text("building,8,63,80\nwilcox,60,60,60\n")
    measure(config, start_hub(config), 0, 650)
    # Reprocessing leaves a hub its last minutes, so the record goes on a little, much later.
    measure(config, start_hub(config), 3000, 3030)
    return config.parent


@pytest.fixture
def folder(measured, tmp_path, monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    monkeypatch.setenv("LOGNAME", "duty-engineer")
    return shutil.copytree(measured, tmp_path / "hub")


def trains(config):
    return stored_events(config, building="wilcox", kind="train")


def standings(config):
    return [each.standing for each in trains(config)]


def report(cli, config):
    code, _, err = cli(
        "report", "day", config, "2026-05-28", "--building", "wilcox", "--output", config.with_suffix(".pdf")
    )
    assert code == 0, err
    return pdf_text(config.with_suffix(".pdf").read_bytes())


def forget_settings(config):
    """As in a record from before limits had dates."""
    with opened(config) as database, database.transaction() as connection:
        connection.execute("DELETE FROM limits")


@pytest.mark.slow
def test_judging_the_past_by_new_limits_is_a_choice_that_the_report_tells_of(cli, folder):
    start_hub(config := configure(folder, BUILDINGS, site=LENIENT))
    assert cli("reprocess", config, *FOUR_TRAINS)[0] == 0
    kept = report(cli, config)
    assert "Trains exceeded the limit at Wilcox Hall: 4 confirmed exceedances" in kept
    assert "The limits changed in the period at Wilcox Hall" in kept
    assert "Acknowledged by" in kept

    code, _, err = cli("reprocess", config, *FOUR_TRAINS, "--new-limits")
    assert (code, "--reason" in err, standings(config)) == (2, True, ["exceeds"] * 4)
    assert cli("reprocess", config, *FOUR_TRAINS, "--new-limits", "--reason", "Agreed <b>in May")[0] == 0
    revised = report(cli, config)
    assert "4 passages complied" in revised
    assert "4 results changed afterwards. Before: 4 confirmed exceedances. Now: 4 complied." in revised
    with opened(config) as database, database.reading() as connection:
        (change,) = find_changes(connection, kind="reprocessing", limit=1)
    when = f"{to_datetime(change.time_ns):%Y-%m-%d %H:%M}"
    assert f"On {when}, duty-engineer (command line): Reprocessed with new limits" in revised
    assert "Agreed <b>in May" in revised
    assert len(re.findall(r"Confirmed exceedance, \+\d+\.\d dB at 80 Hz Complied, −", revised)) == 4

    assert cli("reprocess", config, *FOUR_TRAINS)[0] == 0
    assert standings(config) == ["complies"] * 4


@pytest.mark.slow
@pytest.mark.parametrize("has_dates", [True, False])
def test_correcting_a_calibration_keeps_the_limits_of_the_time(cli, folder, has_dates):
    config = configure(folder, BUILDINGS, site=LENIENT, sensitivity=SENSITIVITY / 1.122)
    before = trains(config)
    if not has_dates:
        forget_settings(config)
    assert cli("reprocess", config, *FOUR_TRAINS)[0] == 0
    for old, new in zip(before, trains(config), strict=True):
        assert new.judgement.limit_vdb == old.judgement.limit_vdb
        assert max(new.max_1s_vdb) == pytest.approx(max(old.max_1s_vdb) + 1, abs=0.05)


@pytest.mark.slow
def test_limits_hold_from_their_date_and_a_date_left_in_the_file_backdates_nothing(cli, folder):
    dated = "limits_since = 2026-05-28T12:05:00"
    start_hub(config := configure(folder, BUILDINGS, site=f"{LENIENT}\n{dated}"))
    assert standings(config) == ["exceeds"] * 4
    assert cli("reprocess", config, *FOUR_TRAINS)[0] == 0
    assert standings(config) == ["exceeds", "exceeds", "complies", "complies"]

    setup, _ = start_hub(configure(folder, BUILDINGS, site=dated)).setups
    assert [each.since_ns - START_NS for each in setup.limits[1:]] == [
        300 * SECOND_NS,
        pytest.approx(3030e9, abs=9e9),
    ]
    forget_settings(config)
    setup, _ = start_hub(configure(folder, BUILDINGS, site=LENIENT)).setups
    at_80_hz = [setup.at(each.centre_ns).criteria[0].limit_vdb[80] for each in trains(config)]
    assert at_80_hz == [25, 25, 60, 60]


def test_a_date_in_the_future_is_refused(cli, tmp_path):
    config = configure(tmp_path, BUILDINGS, channel="limits_since = 2199-01-01")
    code, _, err = cli("reprocess", config, *FOUR_TRAINS)
    assert (code, "limits_since must lie between 1970 and now" in err) == (2, True)


def test_a_later_entry_overrides_an_earlier_one():
    old, new = ((standard_criterion(each),) for each in ("vc-a", "vc-b"))
    periods = timeline([DatedLimits(old), DatedLimits(new, 30), DatedLimits(new, 10, 20)])
    assert [(each.criteria, each.since_ns) for each in periods] == [
        (old, ALWAYS_NS[0]),
        (new, 10),
        (old, 20),
        (new, 30),
    ]


def test_a_start_logs_what_changed_and_the_log_cannot_be_rewritten(tmp_path):
    start_hub(configure(tmp_path, ["wilcox", "chemistry"]))
    with opened(tmp_path / "hub.toml") as database, database.transaction() as connection:
        add_levels(connection, [SecondLevels("chemistry.z", START_NS, BANDS_HZ, steady(1))])
    for _ in range(2):
        start_hub(
            config := configure(tmp_path, ["wilcox"], channel="criteria = ['vc-d']\nserial_number = '4417'")
        )
    with opened(config) as database, database.transaction() as connection:
        changes = find_changes(connection)[:-6]
        for statement in ("UPDATE changes SET who = 'nobody'", "DELETE FROM changes"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                connection.execute(statement)
    limits, retired, calibration = changes
    assert (limits.what, limits.after) == ("Changed the limits of wilcox.z", "VC-D")
    assert "80\xa0Hz 25.0" in limits.before
    assert retired.what == "Retired chemistry.z"
    assert calibration.after == f"{calibration.before}. serial number 4417"
