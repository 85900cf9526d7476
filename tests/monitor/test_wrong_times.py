"""What a clock that ran ahead leaves behind, and `groundwatch drop`."""

from contextlib import closing

import numpy as np
import obspy
import pytest

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import SecondLevels
from groundwatch.monitor.wrong_times import Future, Store, watch_for_futures
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_gaps, add_levels, levels_end_ns, read_gaps, read_levels
from groundwatch.storage.results.events import add_events, channel_events
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import made_event
from tests.support.tasks import in_background, until
from tests.support.waveforms import DAY_S, NEW_YEAR_NS, S, day_files, everything, ramp, values

YEAR_S = 365 * DAY_S


def at(second):
    return NEW_YEAR_NS + second * S


@pytest.fixture
def store(tmp_path):
    folder = DataFolder(tmp_path / "data")
    with (
        closing(Database(folder.database_path)) as database,
        closing(Archive(folder.waveforms_path)) as archive,
    ):
        yield Store(folder, database, archive, influx=True, mail=True)


def record(store, first_s, stop_s):
    """With one event, 100 s in."""
    store.archive.append(
        [ramp(first_s * 100, stop_s * 100) if first_s < DAY_S else ramp(first_s, stop_s, rate_hz=1)]
    )
    store.archive.fold()
    with store.database.transaction() as connection:
        add_levels(
            connection, [SecondLevels("wilcox.z", at(first_s), (63.0,), np.ones((stop_s - first_s, 1)))]
        )
        add_events(connection, [made_event(centre_ns=at(first_s + 100))])


def contents(database):
    with database.reading() as connection:
        levels = [(each.start_ns, each.end_ns) for each in read_levels(connection, "wilcox.z", 0, 2**62)]
        return levels, [each.centre_ns for each in channel_events(connection, "wilcox.z")]


async def watched(store, now_s):
    reports = []

    async def at_once(change):
        change()

    async with in_background(
        watch_for_futures(store, 60, lambda: at(now_s), at_once, lambda *each: reports.append(each))
    ):
        await until(lambda: reports)
    return reports[0]


@pytest.mark.parametrize("files_deleted", [False, True])
async def test_once_the_clock_is_right_the_future_is_set_aside(store, files_deleted):
    record(store, 0, 600)
    record(store, YEAR_S + 600, YEAR_S + 930)
    with store.database.transaction() as connection:
        add_gaps(connection, [Gap("wilcox.z", at(600), at(YEAR_S + 600))])
    if files_deleted:
        day_files(store.archive.folder)[-1].unlink()
    assert (await watched(store, 1000))[:2] == ("set_aside", "wilcox.z")
    assert store.archive.end_ns("wilcox.z") == at(600)
    assert contents(store.database) == ([(at(0), at(600))], [at(100)])
    with store.database.transaction() as connection:
        assert levels_end_ns(connection, "wilcox.z") == at(600)
        assert read_gaps(connection, "wilcox.z", 0, 2**62) == []
    (aside,) = map(DataFolder, store.folder.aside_path.iterdir())
    with closing(Database(aside.database_path)) as kept:
        assert contents(kept) == ([(at(YEAR_S + 600), at(YEAR_S + 930))], [at(YEAR_S + 700)])
    assert sum(len(obspy.read(each)[0]) for each in day_files(aside.path)) == (0 if files_deleted else 330)


async def test_a_clock_that_is_behind_sets_nothing_aside(store):
    record(store, 0, 900)
    assert (await watched(store, 100))[0] == "future"
    assert store.archive.end_ns("wilcox.z") == at(900)


@pytest.mark.parametrize(
    ("now_s", "length_s", "has_past", "is_mistimed"),
    [
        (-100 * DAY_S, 3600, False, True),
        (-100 * DAY_S, 30 * DAY_S, True, True),
        (-100 * DAY_S, 30 * DAY_S, False, False),
        (-10 * DAY_S, 30 * DAY_S, True, False),
        (-56 * YEAR_S, 3600, False, False),
    ],
)
def test_only_a_future_that_cannot_be_the_true_record_is_mistimed(now_s, length_s, has_past, is_mistimed):
    assert Future("a", at(0), at(length_s), has_past).is_mistimed(at(now_s)) == is_mistimed


@pytest.fixture
def drop(cli, store, tmp_path):
    (tmp_path / "hub.toml").write_text("timezone = 'UTC'")
    record(store, 0, 600)
    store.archive.close()
    period = "--start", "2026-01-01T00:01:10", "--end", "2026-01-01T00:03"
    return lambda *more: cli("drop", tmp_path / "hub.toml", *period, *more)


def test_drop_moves_a_period_aside_and_leaves_a_gap(drop, store):
    assert "wilcox.z: 1 event, and samples from 1 day file" in drop()[1]
    assert contents(store.database) == ([(at(0), at(60)), (at(180), at(600))], [])
    with store.database.reading() as connection:
        assert read_gaps(connection, "wilcox.z", 0, 2**62) == [Gap("wilcox.z", at(60), at(180))]
    left = values(everything(store.archive.folder))
    moved = obspy.read(day_files(store.folder.aside_path)[0])[0].data.tolist()
    assert set(moved) >= set(range(6000, 18_000))
    assert sorted(left + moved) == list(range(60_000))


def test_drop_refuses_an_unknown_channel(drop):
    assert "no channel 'x'; there are wilcox.z" in drop("--channel", "x")[2]


def test_drop_is_refused_beside_a_hub(drop, store):
    with store.folder.lock():
        assert "another hub is using" in drop()[2]
