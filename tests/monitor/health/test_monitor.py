"""The watch on channels, stations and the hub, under a clock that the tests move."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pydantic import SecretStr

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import Remark, StationReport
from groundwatch.analysis.events import Glitch
from groundwatch.analysis.findings import SecondLevels
from groundwatch.config.root import Config
from groundwatch.monitor.health.hub import FlowState
from groundwatch.monitor.health.monitor import Monitor
from groundwatch.monitor.health.status import Clocks
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import note_failure
from groundwatch.storage.levels.seconds import add_levels, levels_end_ns
from groundwatch.storage.mail.intake import waiting_notices
from groundwatch.storage.mail.outbox import Mail, mark_tried, queue_mail
from groundwatch.storage.mail.silences import add_silence
from groundwatch.storage.results.health import faults_since, station_notices_since

S = 10**9
START_NS = 1_800_000_000 // 86_400 * 86_400 * S
RATE_HZ = 50
BANDS = (4.0, 8.0, 16.0)


class Hub:
    def __init__(self, database, folder):
        self.database, self.folder = database, folder
        self.elapsed_s = self.date_step_s = 0
        self.flow = FlowState()
        self.chance = np.random.default_rng(1)
        self.restart()

    def restart(self, channels=("a.z", "b.z"), channel=None, **sections):
        sensor = {"quantity": "velocity", "sensitivity": 1, "clip_level": 10, **(channel or {})}
        config = Config.model_validate(
            {
                "hub": {"data_dir": self.folder},
                "mail": {"sender": "hub@localhost", "recipients": ["operator@localhost"]},
                "retention": {"min_free_gb": 0},
                "channels": [{"id": each, **sensor} for each in channels],
                **sections,
            }
        )
        clocks = Clocks(self.now_ns, lambda: self.elapsed_s, self.now_ns)
        self.monitor = Monitor(
            config.health_settings(), config.monitored().setups, self.database, lambda _: None, clocks
        )

    def now_ns(self):
        return START_NS + (self.elapsed_s + self.date_step_s) * S

    def noise(self, count):
        return self.chance.normal(size=count)

    def run(self, seconds, sending=("a.z", "b.z"), step_s=10, samples=None, late_s=0, **report):
        for _ in range(seconds // step_s):
            start_ns = START_NS + (self.elapsed_s - late_s) * S
            self.elapsed_s += step_s
            for channel in sending:
                made = samples if samples and channel == "a.z" else self.noise
                block = Block(channel, start_ns, RATE_HZ, made(step_s * RATE_HZ))
                self.monitor.hear_blocks([block], {channel: "north"})
            if sending or report:
                fields = {"spool_bytes": 0, "spool_limit_bytes": 100} | report
                sent_ns = self.now_ns() + round(fields.pop("ahead_s", 0) * S)
                self.monitor.hear_report(StationReport("north", sent_ns, **fields))
            self.monitor.check(self.flow, self.analysed_ns)

    def analysed_ns(self, channel):
        with self.database.reading() as connection:
            return levels_end_ns(connection, channel)

    def store_levels(self, hours, offset_db=0):
        """Twelve decibels louder from 8 to 18 h, with a train in every 150 s."""
        for _ in range(round(hours * 12)):
            level_vdb = (
                20 + offset_db + 12 * (8 <= self.elapsed_s // 3600 % 24 < 18) + 2 * self.noise((300, 3))
            )
            level_vdb[np.arange(300) % 150 < 20] += 25
            with self.database.transaction() as connection:
                add_levels(connection, [SecondLevels("a.z", self.now_ns(), BANDS, level_vdb)])
            self.run(300, step_s=300)

    @property
    def faults(self):
        return [(fault.kind, fault.subject) for fault in self.monitor.health().faults]

    @property
    def mails(self):
        with self.database.reading() as connection:
            return waiting_notices(connection)

    @property
    def subjects(self):
        return [mail.subject for mail in self.mails]


@pytest.fixture
def hub(tmp_path):
    with closing(Database(tmp_path / "record.sqlite")) as database:
        with database.transaction() as connection:
            writer = connection
        writer.execute("PRAGMA synchronous = OFF")
        yield Hub(database, tmp_path)


def test_a_silent_channel_is_mailed_once_at_its_start_and_once_at_its_end_across_restarts(hub):
    hub.run(600, step_s=60)
    assert (hub.monitor.health().status, hub.mails) == ("ok", [])
    hub.run(120, sending=["b.z"])
    assert hub.faults == []
    hub.run(10, sending=["b.z"])
    assert (hub.monitor.health().status, hub.faults) == ("degraded", [("silent", "a.z")])
    assert hub.monitor.health().channels[0].data_age_s == 130
    assert "Station north is running, so check the sensor" in hub.mails[0].text
    for seconds in (10, 600):
        hub.restart()
        assert hub.faults == [("silent", "a.z")]
        hub.run(seconds, sending=["b.z"])
    hub.run(60)
    assert hub.monitor.health().faults[0].clearing
    hub.restart()
    hub.run(600, step_s=60)
    hub.restart()
    hub.run(600, step_s=60)
    assert hub.subjects == ["Fault: a.z: no data", "Fault over: a.z: no data"]


def test_a_station_that_goes_silent_makes_one_mail_for_all_its_channels(hub):
    hub.run(60)
    hub.run(300, sending=[])
    hub.run(300)
    assert hub.subjects == ["Fault: a.z and 1 more: no data", "Fault over: a.z and 1 more: no data"]
    assert "Station north is silent too" in hub.mails[0].text


def test_a_silent_channel_is_explained_by_what_its_station_has_noticed(hub):
    lost = Remark(START_NS, "source_lost", "a.z", "The sound card is gone")
    hub.run(200, sending=[], notices=(lost,))
    assert "No sample has ever arrived. Station north reports: The sound card is gone." in hub.mails[0].text


def test_a_flapping_channel_soon_becomes_one_lasting_fault(hub):
    for number in range(12):
        hub.run(420, step_s=60)
        hub.run(180, step_s=60, sending=["b.z"])
        if number % 5 == 0:
            hub.restart()
    silences = [subject for subject in hub.subjects if "no data" in subject]
    assert silences == ["Fault: a.z: no data", "Fault over: a.z: no data", "Fault: a.z: no data"]


def test_a_step_in_the_date_starts_no_fault(hub):
    for hub.date_step_s in (0, 86_400, -86_400, 0):
        hub.run(100)
    assert hub.mails == []


@pytest.mark.parametrize(
    "still",
    [np.zeros, lambda count: np.full(count, np.nan), lambda count: 3 + np.arange(count, dtype=np.int32) % 2],
    ids=["zeros", "NaN", "last bit"],
)
def test_a_signal_that_does_not_move_is_flat(hub, still):
    hub.run(20, samples=still)
    assert hub.faults == []
    hub.run(20, samples=still)
    assert hub.faults == [("flat", "a.z")]
    hub.restart()
    hub.run(300, samples=still)
    hub.run(200)
    assert hub.subjects == ["Fault: a.z: flat signal", "Fault over: a.z: flat signal"]


def test_one_overload_is_counted_and_repeated_ones_are_a_fault_until_a_clean_hour(hub):
    def clipped(count):
        return np.r_[-10, 10, 9.9, hub.noise(count - 3)]

    hub.run(60, samples=clipped)
    hub.run(600, step_s=60)
    assert (hub.monitor.health().channels[0].clipped_samples, hub.faults) == (12, [])
    hub.run(120, samples=clipped)
    assert hub.faults == [("clipping", "a.z")]
    hub.restart()
    hub.run(3500, step_s=100)
    assert hub.faults == [("clipping", "a.z")]
    hub.run(400, step_s=100)
    assert hub.faults == []


def test_repeated_gaps_are_a_fault(hub):
    for count in range(4):
        hub.run(60)
        assert hub.faults == ([("gaps", "a.z"), ("gaps", "b.z")] if count == 3 else [])
        hub.elapsed_s += 2
    channel = hub.monitor.health().channels[0]
    assert (channel.gaps, channel.gap_s) == (3, 6)


def test_glitches_are_counted_once_each_and_three_in_an_hour_are_a_fault(hub):
    for count in range(1, 4):
        hub.monitor.hear_glitches([Glitch("a.z", hub.now_ns(), "spike", 5.0, 1)] * 2)
        hub.run(60)
        assert hub.monitor.health().channels[0].glitches == count
        assert hub.faults == ([("glitches", "a.z")] if count == 3 else [])


OVERLOADS = tuple(
    Remark(START_NS + 60 * S * minute, "overload", "b.z", "At full scale") for minute in range(3)
)


@pytest.mark.parametrize(
    ("state", "fault", "words"),
    [
        ({"ahead_s": -4}, ("station_clock", "north"), "4.0 s behind"),
        ({"clock_offset_s": {"a.z": 2.5}}, ("sample_clock", "a.z"), "+2.5 s"),
        ({"spool_bytes": 90}, ("spool", "north"), "spool_limit_mb"),
        ({"spool_fault": "No space left"}, ("spool", "north"), "No space left"),
        ({"notices": (Remark(START_NS, "spool_full", None, "Shed 5 MB"),)}, ("spool", "north"), "Shed 5 MB"),
        ({"notices": OVERLOADS}, ("clipping", "b.z"), "3 minutes"),
        ({"held": {"c.z": "not allowed"}}, ("declined", "north"), "c.z wait at the station: not allowed"),
        ({"late_s": 3600}, ("late", "a.z"), "60 min"),
        ({"sending": ["a.z", "b.z", "typo.z"]}, ("unanalysed", "typo.z"), "no [[channels]] table"),
    ],
)
def test_what_a_station_sends_and_reports_becomes_a_fault_within_five_minutes(hub, state, fault, words):
    hub.run(300, step_s=60, **state)
    (started,) = [mail for mail in hub.mails if mail.subject.startswith("Fault: ")]
    assert words in started.text
    with hub.database.reading() as connection:
        assert faults_since(connection, 0)[0][:2] == fault


def test_a_channel_too_slow_for_any_band_is_not_analysed(hub):
    hub.restart(channels=["a.z"], channel={"valid_hz": (50, 100)})
    hub.run(100, sending=["a.z"])
    assert hub.faults == [("unanalysed", "a.z")]


def test_one_slow_report_is_no_clock_offset(hub):
    hub.run(30)
    hub.run(10, ahead_s=-20)
    assert hub.monitor.health().stations[0].clock_offset_s == 0


def test_a_notice_that_reports_repeat_is_recorded_once(hub):
    step = Remark(START_NS, "clock_step", None, "The clock stepped by +30 s")
    hub.run(30, notices=(step,))
    hub.restart()
    hub.run(30, notices=(step,))
    with hub.database.reading() as connection:
        assert station_notices_since(connection, 0) == [("north", step)]


def test_a_fault_that_is_no_longer_watched_is_closed_and_not_called_mended(hub):
    hub.run(200, sending=[])
    hub.restart(channels=["b.z"], health={"ignore": ["silent:b.z"]})
    hub.run(200, sending=[])
    assert hub.faults == []
    assert hub.subjects[1:] == ["No longer watched: a.z and 1 more: no data"]


@pytest.mark.parametrize(
    ("flow", "kind"), [(FlowState(trouble="Disk error"), "storing"), (FlowState(lag_s=100), "analysis_lag")]
)
def test_a_hub_that_holds_the_samples_up_is_failing_and_does_not_blame_the_channels(hub, flow, kind):
    hub.run(60)
    hub.flow = flow
    hub.run(600, sending=[])
    assert (hub.monitor.health().status, hub.faults) == ("failing", [(kind, "hub")])
    hub.flow = FlowState()
    hub.run(10)
    assert hub.monitor.health().status == "degraded"


def test_a_fault_shows_while_the_database_fails_and_is_mailed_afterwards(hub, monkeypatch):
    def fail():
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as broken:
        broken.setattr(hub.database, "transaction", fail)
        hub.monitor.warn_of_disk("Deleted early: waveforms of 2027-01-01")
        hub.run(20)
        assert (hub.faults, hub.mails) == ([("disk", "hub")], [])
    hub.run(300)
    assert hub.subjects == [
        f"{state}: hub: disk is nearly full or failing" for state in ("Fault", "Fault over")
    ]
    assert "Deleted early" in hub.mails[0].text


def test_a_lasting_influxdb_failure_is_a_fault_that_holds_no_secret(hub):
    hub.restart(influxdb={"url": "http://127.0.0.1:1", "token": SecretStr("open-sesame")})
    with hub.database.transaction() as connection:
        note_failure(connection, "401: bad token open-sesame", START_NS)
    hub.run(200)
    assert hub.faults == []
    hub.run(200)
    assert hub.faults == [("influxdb", "hub")]
    assert "open-sesame" not in repr((hub.monitor.health(), hub.mails))


@pytest.mark.slow
def test_day_and_night_are_no_shift_but_a_change_of_gain_is_one_until_it_is_accepted(hub):
    for hub.elapsed_s, hours in ((4 * 3600, 6), (28 * 3600, 1)):
        hub.restart()
        hub.store_levels(hours)
    assert hub.mails == []
    # Tonight's floor is now no higher than yesterday's by day, so only the time of day gives it away.
    hub.store_levels(1.2, offset_db=12)
    assert hub.faults == [("noise_floor", "a.z")]
    assert hub.monitor.health().channels[0].noise_floor_shift_db == pytest.approx(12, abs=1)
    hub.restart()
    hub.store_levels(2.5, offset_db=12)
    assert hub.subjects == ["Fault: a.z: noise floor shifted"]
    hub.restart(channel={"floor_since": "2027-01-17"})
    hub.store_levels(0.5, offset_db=12)
    assert hub.faults == []


def test_a_floor_that_collapses_is_a_disconnected_sensor_and_never_becomes_usual(hub):
    hub.store_levels(1)
    hub.store_levels(0.25, offset_db=-30)
    assert hub.faults == [("disconnected", "a.z")]
    hub.restart()
    hub.store_levels(1.5, offset_db=-30)
    hub.store_levels(0.5)
    assert hub.subjects == [f"{state}: a.z: sensor seems disconnected" for state in ("Fault", "Fault over")]


def test_a_reported_cause_is_a_fault_until_its_reports_stop_also_across_a_restart(hub):
    hub.monitor.report("skipped", "a.z", "It failed.")
    hub.run(10)
    assert hub.faults == [("skipped", "a.z")]
    hub.restart()
    hub.run(110)
    assert hub.faults == [("skipped", "a.z")]
    hub.run(150)
    assert hub.subjects == ["Fault: a.z: analysis failed", "Fault over: a.z: analysis failed"]


def test_a_silence_holds_the_faults_of_its_building_and_no_other(hub):
    hub.restart(channel={"building": "wilcox"})
    with hub.database.transaction() as connection:
        add_silence(connection, "wilcox", START_NS, START_NS + 3600 * S, "New cables", "Kim")
    hub.monitor.report("skipped", "a.z", "It failed.")
    hub.monitor.report("tracking", "hub", "It failed.")
    hub.run(10)
    assert {mail.subject: mail.building for mail in hub.mails} == {
        "Fault: a.z: analysis failed": "wilcox",
        "Fault: hub: following trains failed": None,
    }


def test_a_mail_names_a_faults_building_and_leads_with_what_stops_the_hub(hub):
    hub.restart(channel={"building": "wilcox"})
    hub.flow = FlowState(trouble="The disk is full")
    hub.run(30)
    hub.monitor.report("skipped", "a.z", "It failed.")
    hub.run(10)
    (mail,) = hub.mails
    assert mail.subject == "Fault: hub: can't store, and 1 more"
    assert "a.z: analysis failed\nNoticed in wilcox, " in mail.text


def test_the_disk_mail_waits_to_name_what_was_deleted(hub):
    hub.restart(retention={"min_free_gb": 1e9})
    hub.run(20)
    hub.monitor.warn_of_disk("Deleted early: waveforms of 2027-01-01")
    hub.run(10)
    (mail,) = hub.mails
    assert "waveforms of 2027-01-01" in mail.text


def test_the_hub_is_monitoring_only_while_some_channel_is_measured(hub):
    assert not hub.monitor.is_monitoring()
    hub.run(200, sending=["a.z"])
    assert hub.monitor.is_monitoring()
    hub.monitor.report("unmeasured", "a.z", "No levels.")
    hub.run(10, sending=["a.z"])
    assert not hub.monitor.is_monitoring()


def test_the_hub_is_not_monitoring_while_it_cannot_store(hub):
    hub.flow = FlowState(trouble="The disk is full")
    hub.run(50)
    assert not hub.monitor.is_monitoring()


def test_the_hub_is_not_monitoring_while_no_mail_gets_out(hub):
    with hub.database.transaction() as connection:
        mail = Mail("operator@localhost", "Fault", "<1@localhost>", b"")
        mark_tried(connection, queue_mail(connection, mail, "notice", "notice", START_NS), "No server", 0)
    hub.run(100)
    assert hub.monitor.is_monitoring()
    hub.run(30)
    assert not hub.monitor.is_monitoring()


def test_a_mail_that_stays_undelivered_is_a_fault_within_five_minutes(hub):
    with hub.database.transaction() as connection:
        mail = Mail("second@localhost", "Fault", "<1@localhost>", b"")
        mark_tried(connection, queue_mail(connection, mail, "notice", "notice", START_NS), "Mailbox busy", 0)
    hub.run(200)
    assert hub.faults == []
    hub.run(90)
    assert hub.subjects == ["Fault: hub: mail delivery fails"]


def test_absurd_samples_count_as_gaps_and_not_as_clipping(hub):
    hub.run(30, samples=lambda count: np.where(np.arange(count) == 7, 3.7e33, hub.noise(count)))
    assert hub.faults == [("gaps", "a.z")]
    assert hub.monitor.health().channels[0].clipped_samples == 0
