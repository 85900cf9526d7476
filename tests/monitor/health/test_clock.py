"""Jumps of the hub's clock, and what they may and may not expire."""

from contextlib import closing, suppress
from datetime import UTC

import numpy as np
import pytest

from groundwatch.analysis.findings import SecondLevels
from groundwatch.monitor.health.clock import ClockWatch
from groundwatch.monitor.health.status import Clocks
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels, read_levels
from groundwatch.storage.results.clock import expired_before_ns
from groundwatch.storage.retention import Retention, Sweeper
from groundwatch.storage.waveforms.archive import Archive
from tests.support.waveforms import DAY_S, NEW_YEAR_NS, S, everything, ramp, values

YEAR_S = 365 * DAY_S
FAR_NS = 4_000_000_000 * S


class Computer:
    def __init__(self, database):
        self.database, self.steady_s, self.set_s, self.reports = database, 0, 0, []
        self.start()

    def now_ns(self):
        return NEW_YEAR_NS + (self.steady_s + self.set_s) * S

    def start(self, newest_ns=None):
        self.reports.clear()
        clocks = Clocks(self.now_ns, lambda: self.steady_s)
        self.watch = ClockWatch(self.database, clocks, lambda *each: self.reports.append(each[2]), newest_ns)

    def run(self, seconds, jump_s=0):
        self.steady_s, self.set_s = self.steady_s + seconds, self.set_s + jump_s
        self.reports.clear()
        self.watch.look()

    def week_ago_s(self):
        with self.database.reading() as connection:
            return (expired_before_ns(connection, self.now_ns(), 7 * DAY_S * S) - NEW_YEAR_NS) // S


@pytest.fixture
def computer(tmp_path):
    with closing(Database(tmp_path / "record.sqlite")) as database:
        yield Computer(database)


def test_a_start_a_year_ahead_is_a_fault_and_expires_no_waveform_and_no_level(computer, tmp_path):
    computer.run(100)
    computer.set_s = YEAR_S
    computer.start()
    assert "jumped 365 days ahead" in computer.reports[0]
    with computer.database.transaction() as connection:
        add_levels(connection, [SecondLevels("a", NEW_YEAR_NS, (63.0,), np.ones((120, 1)))])
    with closing(Archive(tmp_path / "waveforms")) as archive:
        archive.append([ramp(0, 100, rate_hz=1), ramp(YEAR_S + 100, YEAR_S + 101, rate_hz=1)])
        archive.fold()
        for _ in range(3):
            Sweeper(computer.database, archive, Retention(), pytest.fail).expire(FAR_NS)
            computer.run(2 * DAY_S)
    assert len(values(everything(archive.folder))) == 101
    with computer.database.reading() as connection:
        assert len(read_levels(connection, "a", 0, FAR_NS)[0].level_vdb) == 120


def test_a_jump_that_the_hub_has_not_seen_yet_makes_nothing_older(computer):
    computer.set_s = YEAR_S
    assert computer.week_ago_s() == -7 * DAY_S


def test_after_a_day_expiry_goes_on_and_counts_only_the_time_that_passed(computer):
    computer.run(10, jump_s=YEAR_S)
    assert computer.week_ago_s() < -YEAR_S
    computer.run(2 * DAY_S)
    assert computer.reports == []
    assert computer.week_ago_s() == 10 - 5 * DAY_S
    computer.run(6 * DAY_S)
    assert computer.week_ago_s() == 10 + YEAR_S + DAY_S


@pytest.mark.parametrize("jump_s", [YEAR_S, -50 * YEAR_S])
def test_putting_the_clock_right_ends_the_fault_and_the_hold(computer, jump_s):
    computer.run(10, jump_s=jump_s)
    assert computer.reports
    computer.run(10, jump_s=-jump_s)
    assert computer.reports == []
    assert computer.week_ago_s() == 20 - 7 * DAY_S


def test_a_night_without_power_and_a_small_step_are_no_jump(computer):
    computer.set_s = DAY_S // 2
    computer.start()
    computer.run(10, jump_s=300)
    assert computer.reports == []


def test_the_archive_stands_in_for_a_record_that_never_saw_the_clock(computer):
    with computer.database.transaction() as connection:
        connection.execute("DELETE FROM hub_clock")
    computer.set_s = YEAR_S
    computer.start(newest_ns=NEW_YEAR_NS)
    assert computer.reports


def test_a_hub_that_was_killed_says_how_long_it_was_away(computer):
    computer.run(60)
    computer.set_s = 3900
    computer.start()
    assert computer.watch.restart_notice(UTC).subject == "The hub is back after about 1\xa0h 5\xa0min"


@pytest.mark.parametrize(("stop", "is_told"), [(KeyboardInterrupt, False), (RuntimeError, True)])
def test_only_a_stop_that_was_asked_for_is_not_told(computer, stop, is_told):
    with suppress(stop), computer.watch:
        raise stop
    computer.start()
    assert bool(computer.watch.restart_notice(UTC)) == is_told
