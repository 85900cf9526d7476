import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.errors import InputError
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.levels.seconds import add_levels, expire_seconds, levels_end_ns, read_levels
from tests.storage.delivery import deliver, settings_of, store
from tests.support.waveforms import DAY_S, NEW_YEAR_NS, S

pytestmark = pytest.mark.slow

BANDS_HZ = (3.15, 63.0)


def at(second):
    return NEW_YEAR_NS + second * S


def run(second, level_vdb, bands_hz=BANDS_HZ, channel="a"):
    return SecondLevels(channel, at(second), bands_hz, np.asarray(level_vdb, dtype=float))


def add(database, *runs, replace=False):
    with database.transaction() as connection:
        add_levels(connection, runs, replace=replace)


def expire(database, second):
    with database.transaction() as connection:
        expire_seconds(connection, at(second), 10**6)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).uniform(10, 60, (seconds, 2)).round(2)


def assert_shows(grid, level_vdb):
    """`level_vdb` has a row for every second since the new year, with NaN where there is no level."""
    first = (grid.start_ns - NEW_YEAR_NS) // S
    padded = np.pad(
        level_vdb, ((0, len(grid.coverage) * grid.step_s + first), (0, 0)), constant_values=np.nan
    )
    steps = padded[first:][: len(grid.coverage) * grid.step_s].reshape(-1, grid.step_s, level_vdb.shape[1])
    energy = np.ma.masked_invalid(10 ** (steps / 10))
    np.testing.assert_allclose(grid.mean_vdb, 10 * np.log10(energy.mean(axis=1).filled(np.nan)), atol=0.011)
    np.testing.assert_allclose(grid.max_vdb, 10 * np.log10(energy.max(axis=1).filled(np.nan)), atol=1e-6)
    np.testing.assert_allclose(grid.coverage, np.isfinite(steps).any(axis=2).mean(axis=1))
    np.testing.assert_allclose(grid.band_coverage, np.isfinite(steps).mean(axis=1))


WRITES = st.tuples(st.integers(3400, 3800), st.integers(1, 130), st.booleans(), st.booleans())


@settings(max_examples=60)
@given(st.lists(WRITES, min_size=1, max_size=8))
def test_seconds_minutes_and_hours_agree_with_plain_arithmetic_after_any_writes(tmp_path_factory, writes):
    database, expected, stop = (
        Database(tmp_path_factory.mktemp("levels") / "db"),
        np.full((5000, 2), np.nan),
        3590,
    )
    for seed, (first, length, follows_on, replace) in enumerate(writes):
        first = stop if follows_on else first
        level_vdb, stop = noise(length, seed), first + length
        level_vdb[::7, 0] = np.nan
        add(database, run(first, level_vdb), replace=replace)
        fresh = replace | np.isnan(expected[first:stop, 1])
        expected[first:stop][fresh] = level_vdb[fresh]
    for max_steps, step_s in ((7200, 1), (720, 10), (120, 60), (25, 300), (2, 3600), (1, 7200)):
        grid = LevelHistory(database, None).grid("a", at(0), at(7200), max_steps)
        assert (grid.start_ns, grid.step_s, grid.bands_hz) == (at(0), step_s, BANDS_HZ)
        assert_shows(grid, expected)
    database.close()


def test_a_mean_is_of_energy_and_an_unmeasured_second_is_not_covered(database):
    add(database, run(0, [[20, 20], [40, np.nan], [np.nan, np.nan]]))
    grid = LevelHistory(database, None).grid("a", at(0), at(10), 2)
    np.testing.assert_allclose(grid.mean_vdb, [[37.033, 20], [np.nan, np.nan]], atol=0.001)
    np.testing.assert_array_equal(grid.coverage, [0.4, 0])


def test_days_start_at_the_hour_asked_for_and_an_unknown_channel_is_empty(database):
    grid = LevelHistory(database, None).grid("a", at(8 * 3600), at(8 * 3600 + 365 * DAY_S), 365)
    assert (grid.start_ns, grid.step_s, grid.mean_vdb.shape) == (at(8 * 3600), DAY_S, (365, 0))
    assert not grid.coverage.any()
    assert len(LevelHistory(database, None).grid("a", -(10**30), 10**30, 3).coverage) <= 3


@pytest.mark.parametrize(("end_s", "max_steps", "cause"), [(0, 5, "end after"), (9, 0, "number of steps")])
def test_an_impossible_grid_is_refused(database, end_s, max_steps, cause):
    with pytest.raises(InputError, match=cause):
        LevelHistory(database, None).grid("a", at(0), at(end_s), max_steps)


def test_expired_seconds_leave_their_minutes(database):
    level_vdb = noise(600)
    add(database, run(0, level_vdb))
    expire(database, 330)
    history = LevelHistory(database, None)
    for first, step_s in ((0, 60), (300, 1)):
        grid = history.grid("a", at(first), at(600), 600)
        assert grid.step_s == step_s
        assert_shows(grid, level_vdb)
    expire(database, 600)
    with database.reading() as connection:
        assert (read_levels(connection, "a", at(0), at(600)), levels_end_ns(connection, "a")) == ([], at(600))


@pytest.mark.parametrize("bands_hz", [BANDS_HZ, (63.0, 80.0)])
@pytest.mark.parametrize("expired", [False, True])
def test_levels_that_are_replaced_piece_by_piece_count_once(database, bands_hz, expired):
    add(database, run(0, np.full((180, 2), 50)))
    expire(database, 180 if expired else 0)
    for first in range(60, 120, 20):
        add(database, run(first, np.full((20, 2), 20), bands_hz), replace=True)
    minutes, hour = (LevelHistory(database, None).grid("a", at(0), at(3600), steps) for steps in (60, 1))
    np.testing.assert_array_equal(minutes.max_vdb[:3, 1], [50, 20, 50])
    assert hour.mean_vdb[0, 1] == pytest.approx(10 * np.log10((2e5 + 100) / 3), abs=0.01)
    assert hour.coverage[0] == 0.05


def test_part_of_an_expired_minute_doesnt_displace_the_whole(database):
    add(database, run(0, np.full((60, 2), 50)))
    expire(database, 60)
    add(database, run(10, np.full((5, 2), 20)), replace=True)
    assert_shows(LevelHistory(database, None).grid("a", at(0), at(60), 1), np.full((60, 2), 50.0))


async def test_influxdb_supplies_expired_seconds_and_other_hubs_channels(database, server, tmp_path):
    channel, level_vdb = "it's \\ odd", noise(4000)
    level_vdb[100:130], level_vdb[200:260, 0] = np.nan, np.nan
    store(database, levels=[run(0, level_vdb, channel=channel), run(0, noise(100, 1))])
    await deliver(database, settings_of(server))
    expire(database, 300)
    stranger = Database(tmp_path / "other hub")
    for record, first, stop, max_steps, step_s in (
        (database, 7, 500, 500, 1),
        (database, 7, 500, 100, 5),
        (stranger, 0, 4000, 100, 60),
        (stranger, 3600, 10_800, 1, 7200),
    ):
        grid = LevelHistory(record, settings_of(server)).grid(channel, at(first), at(stop), max_steps)
        assert (grid.step_s, grid.bands_hz) == (step_s, BANDS_HZ)
        assert_shows(grid, level_vdb)
    stranger.close()


def test_where_influxdb_has_nothing_or_is_down_the_minutes_stand_in(database, server, caplog):
    add(database, run(0, noise(300)))
    expire(database, 300)
    history = LevelHistory(database, settings_of(server), clock_s=lambda: 0)
    assert history.grid("a", at(0), at(300), 300).step_s == 60
    server.stop()
    for _ in range(2):
        assert_shows(history.grid("a", at(0), at(300), 300), noise(300))
    assert caplog.text.count("Can't read levels from InfluxDB") == 1
