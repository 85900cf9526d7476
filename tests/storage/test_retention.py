import asyncio
import errno
import os
import shutil

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.clients.filesystem.sds import Client
from pydantic import ValidationError

from groundwatch.analysis.findings import SecondLevels
from groundwatch.config.retention import RetentionConfig
from groundwatch.storage.levels.seconds import add_levels, read_levels
from groundwatch.storage.results.events import add_events, find_events
from groundwatch.storage.retention import Retention, Sweeper, run_retention
from groundwatch.storage.waveforms.archive import Archive
from tests.storage.delivery import until
from tests.support.made_events import made_event
from tests.support.waveforms import DAY_S, NEW_YEAR_NS, S, day_files, everything, ramp, values

MUCH_LATER_NS = 4_000_000_000 * S


@pytest.fixture
def archive(tmp_path):
    opened = Archive(tmp_path / "waveforms")
    yield opened
    opened.close()


def record_days(archive, first, stop, channel="wilcox.z"):
    """At 1 Hz, so that each sample's value is its second."""
    archive.append([ramp(round(first * DAY_S), round(stop * DAY_S), channel, rate_hz=1)])
    archive.fold()


def exceed(database, *seconds, **fields):
    with database.transaction() as connection:
        add_events(connection, [made_event(centre_ns=NEW_YEAR_NS + each * S, **fields) for each in seconds])


def seconds_left(archive, channel="wilcox.z"):
    found = values(everything(archive.folder, channel))
    assert found == sorted(set(found))
    return set(found)


def sweeper(database, archive, warnings=None, disk_bytes=0, **settings):
    def free_bytes():
        return disk_bytes - sum(path.stat().st_size for path in day_files(archive.folder))

    warn = pytest.fail if warnings is None else warnings.append
    return Sweeper(database, archive, Retention(**settings), warn, free_bytes)


def test_after_seven_days_only_the_waveforms_around_exceedances_are_left(database, archive):
    record_days(archive, 0, 9.5)
    record_days(archive, 0, 1, "other.z")
    exceed(database, 10_000, DAY_S + 5)
    exceed(database, 50_000, verdict="inconclusive")
    sweeper(database, archive).expire(MUCH_LATER_NS)
    left = seconds_left(archive)
    assert left >= {
        *range(10_000 - 37, 10_000 + 37),
        *range(DAY_S - 32, DAY_S + 42),
        *range(2 * DAY_S, 9 * DAY_S),
    }
    assert not left & {0, 9000, 11_000, 50_000, DAY_S + 1000, 2 * DAY_S - 1}
    assert not seconds_left(archive, "other.z")
    centre = UTCDateTime(2026, 1, 1) + 10_000
    assert values(archive.read("wilcox.z", centre.ns, centre.ns + 2 * S)) == [10_000, 10_001]
    (trace,) = Client(str(archive.folder / "kept")).get_waveforms(
        "XX", "WILCO", "00", "MYZ", centre, centre + 2
    )
    assert trace.data.tolist() == [10_000, 10_001, 10_002]

    sweeper(database, archive, exceedance_days=8).expire(MUCH_LATER_NS)
    assert min(seconds_left(archive)) == DAY_S


def test_400_exceedances_in_a_day_share_one_file_and_no_record_is_kept_twice(database, archive):
    archive.append([ramp(0, 20 * DAY_S, rate_hz=20), ramp(180 * DAY_S, 180 * DAY_S + 1, rate_hz=20)])
    archive.fold()
    centres = [train * 400 + lag for train in range(1, 201) for lag in (0, 20)]
    exceed(database, *centres)
    sweeper(database, archive).expire(MUCH_LATER_NS)
    left = seconds_left(archive)
    assert all(left.issuperset(range((centre - 37) * 20, (centre + 37) * 20)) for centre in centres)
    assert len(left) < 0.4 * 20 * DAY_S
    (path,) = day_files(archive.folder / "kept")
    records = np.frombuffer(path.read_bytes(), "V512")
    assert len(np.unique(records)) == len(records)


def test_a_day_that_is_thinned_while_it_still_arrives_keeps_all_its_exceedances(database, archive):
    record_days(archive, 9, 9.001, "other.z")
    exceed(database, 10_000, 60_000)
    record_days(archive, 0, 0.5)
    sweeper(database, archive).expire(MUCH_LATER_NS)
    record_days(archive, 0.5, 1)
    assert seconds_left(archive) >= {10_000, 50_000, 60_000}
    sweeper(database, archive).expire(MUCH_LATER_NS)
    assert seconds_left(archive) & {10_000, 50_000, 60_000} == {10_000, 60_000}


def test_no_wrong_clock_and_no_late_backlog_expires_anything(database, archive):
    record_days(archive, 0, 2)
    sweeper(database, archive).expire(MUCH_LATER_NS)
    record_days(archive, 1000, 1000.001, "station with a wrong clock")
    for path in day_files(archive.folder):
        os.utime(path, ns=(NEW_YEAR_NS, NEW_YEAR_NS))
    sweeper(database, archive).expire(NEW_YEAR_NS + 2 * DAY_S * S)
    just_written_ns = NEW_YEAR_NS + 30 * DAY_S * S
    for path in day_files(archive.folder):
        os.utime(path, ns=(just_written_ns, just_written_ns))
    sweeper(database, archive).expire(just_written_ns + 60 * S)
    assert len(seconds_left(archive)) == 2 * DAY_S


def test_one_second_levels_expire(database, archive):
    record_days(archive, 32, 32.001)
    with database.transaction() as connection:
        add_levels(connection, [SecondLevels("a", NEW_YEAR_NS, (63.0,), np.zeros((3 * DAY_S, 1)))])
    sweeper(database, archive).expire(MUCH_LATER_NS)
    with database.reading() as connection:
        (left,) = read_levels(connection, "a", 0, MUCH_LATER_NS)
    assert left.start_ns == NEW_YEAR_NS + (2 * DAY_S + 60) * S


def test_a_full_disk_sheds_the_oldest_days_then_their_exceedances_then_today_and_says_so(database, archive):
    record_days(archive, 0, 4)
    exceed(database, 100, 3 * DAY_S + 100)
    day_bytes, reserve, warnings = day_files(archive.folder)[0].stat().st_size, 10**9, []

    def left_with(disk_bytes):
        sweeper(database, archive, warnings, disk_bytes).make_room()
        probes = {100, 5000, DAY_S + 5000, 2 * DAY_S + 5000, 3 * DAY_S + 100, 3 * DAY_S + 5000}
        return sorted(divmod(second, DAY_S) for second in seconds_left(archive) & probes)

    assert len(left_with(reserve + 5 * day_bytes)) == 6 and not warnings
    assert left_with(reserve + 2.5 * day_bytes) == [(0, 100), (2, 5000), (3, 100), (3, 5000)]
    assert (
        "except around exceedances, of 2026-01-01 to 2026-01-02 (2 day files) from wilcox.z" in warnings[-1]
    )
    assert left_with(reserve / 2) == [(0, 100), (3, 100), (3, 5000)]
    assert left_with(reserve / 4 + day_bytes) == [(3, 100), (3, 5000)]
    assert "the exceedances' waveforms of 2026-01-01" in warnings[-1]
    assert left_with(reserve / 4 + day_bytes / 2) == [(3, 100)]
    assert len(warnings) == 4


def test_with_no_room_to_save_its_exceedance_a_file_waits_and_others_go(database, archive, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    record_days(archive, 0, 3)
    exceed(database, 100)
    warnings = []
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        sweeper(database, archive, warnings, 5e8).make_room()
    assert [path.name[-3:] for path in day_files(archive.folder)] == ["001", "003"]
    assert "No space left" in warnings[0]


async def test_the_worker_warns_and_files_what_a_silent_station_left_in_the_journal(database, archive):
    archive.append([ramp(0, 100)])
    warnings = asyncio.Queue()
    free_gb = shutil.disk_usage(archive.folder).free / 1e9
    worker = asyncio.create_task(
        run_retention(database, archive, Retention(min_free_gb=2 * free_gb), warnings.put_nowait)
    )
    assert "nearly full" in await warnings.get()
    await until(lambda: day_files(archive.folder))
    worker.cancel()
    assert values(everything(archive.folder)) == list(range(100))


def test_the_configuration_has_the_same_defaults_and_refuses_nonsense():
    assert RetentionConfig().settings() == Retention()
    with pytest.raises(ValidationError, match="greater than 0"):
        RetentionConfig(waveform_days=0)


@pytest.mark.parametrize(("settings", "days_left"), [({}, [2, 1, 0]), ({"other_event_days": 2}, [2, 1])])
def test_other_events_go_only_if_asked_for_and_only_when_old(database, archive, settings, days_left):
    record_days(archive, 2.4, 2.5)
    exceed(database, 0, DAY_S, 2 * DAY_S, kind="other", verdict=None, run_id=None)
    sweeper(database, archive, **RetentionConfig(**settings).model_dump()).expire(MUCH_LATER_NS)
    with database.reading() as connection:
        left = find_events(connection)[0]
    assert [(each.centre_ns - NEW_YEAR_NS) // (DAY_S * S) for each in left] == days_left
