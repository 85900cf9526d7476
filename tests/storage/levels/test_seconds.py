import numpy as np

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import SecondLevels
from groundwatch.storage.levels.seconds import add_gaps, add_levels, levels_end_ns, read_gaps, read_levels

S = 10**9


def test_levels_join_into_runs_that_break_at_missing_seconds_and_other_bands(database):
    first = SecondLevels("a", 10 * S, (2.0, 3.15), np.array([[30.126, np.nan], [-5.0, -np.inf]]))
    later = [
        SecondLevels("a", 12 * S, (2.0, 3.15), np.ones((1, 2))),
        SecondLevels("a", 15 * S, (2.0, 3.15), np.ones((1, 2))),
        SecondLevels("a", 16 * S, (63.0,), np.ones((2, 1))),
        SecondLevels("b", 90 * S, (63.0,), np.ones((1, 1))),
    ]
    with database.transaction() as connection:
        assert levels_end_ns(connection, "a") is None
        add_levels(connection, [first, first, *later])
        runs = read_levels(connection, "a", 10 * S + 1, 17 * S)
        assert levels_end_ns(connection, "a") == 18 * S
    assert [(run.start_ns // S, run.bands_hz, len(run.level_vdb)) for run in runs] == [
        (10, (2.0, 3.15), 3),
        (15, (2.0, 3.15), 1),
        (16, (63.0,), 1),
    ]
    np.testing.assert_array_equal(runs[0].level_vdb, [[30.13, np.nan], [-5.0, np.nan], [1, 1]])


def test_a_gap_is_stored_once_and_found_by_overlap(database):
    with database.transaction() as connection:
        add_gaps(connection, [Gap("a", 5, 9), Gap("a", 5, 9), Gap("a", 20, 30), Gap("b", 5, 9)])
        assert read_gaps(connection, "a", 8, 20) == [Gap("a", 5, 9)]
