"""A flipped bit or a zeroed sector: readers step over it, checks find it, and salvage mends it."""

import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from groundwatch.analysis.events import Gap
from groundwatch.checks.record import check_record
from groundwatch.storage.damage import ENCOUNTERS
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.inspection import find_damage
from groundwatch.storage.levels.seconds import add_gaps, read_gaps
from groundwatch.storage.results.events import add_events, channel_events, find_events
from tests.support.damage import flip_bit, leaf_pages, zero_sector
from tests.support.made_events import made_event
from tests.support.waveforms import NEW_YEAR_NS, S

EVENTS = [made_event(centre_ns=NEW_YEAR_NS + 100 * number * S) for number in range(300)]
CHANNEL = EVENTS[0].channel
GAPS = [Gap(name, second * S, (second + 1) * S) for name in ("a.z", "b.z") for second in range(0, 4000, 2)]


@pytest.fixture
def folder(tmp_path):
    folder = DataFolder(tmp_path / "data")
    with closing(Database(folder.database_path)) as database, database.transaction() as connection:
        add_events(connection, EVENTS)
        add_gaps(connection, GAPS)
    return folder


def stored(folder):
    with closing(Database(folder.database_path)) as database, database.reading() as connection:
        gaps = [gap for name in ("a.z", "b.z") for gap in read_gaps(connection, name, 0, 2**62)]
        return list(channel_events(connection, CHANNEL)), gaps


def test_readers_step_over_a_flipped_bit_and_count_it(folder):
    flip_bit(folder.database_path, EVENTS[7].id)
    before = ENCOUNTERS.count
    assert stored(folder)[0] == EVENTS[:7] + EVENTS[8:]
    assert ENCOUNTERS.count == before + 1


def test_paging_goes_on_past_a_page_whose_only_event_is_damaged(folder):
    flip_bit(folder.database_path, EVENTS[-1].id)
    with closing(Database(folder.database_path)) as database, database.reading() as connection:
        events, cursor = find_events(connection, limit=1)
        assert events == []
        assert find_events(connection, limit=1, cursor=cursor)[0] == [EVENTS[-2]]


def test_check_names_each_damaged_table(folder):
    assert check_record(folder.path).outcome == "ok"
    flip_bit(folder.database_path, EVENTS[7].id)
    zero_sector(folder.database_path, leaf_pages(folder.database_path, "gaps")[2][0])
    found = check_record(folder.path)
    assert found.outcome == "fix"
    assert "the table events has 1 unreadable row and the table gaps has a broken page" in found.sentence


def test_a_damaged_record_is_not_backed_up(cli, folder, tmp_path):
    flip_bit(folder.database_path, EVENTS[7].id)
    code, _, errors = cli("backup", folder.path, tmp_path / "backup")
    assert code == 2
    assert "groundwatch salvage" in errors


def test_verify_finds_damage_that_is_older_than_the_checksums_and_restore_still_works(cli, folder, tmp_path):
    backup = DataFolder(tmp_path / "backup")
    cli("backup", folder.path, backup.path)
    flip_bit(backup.database_path, EVENTS[7].id)
    manifest = json.loads((backup.path / "backup.json").read_text())
    manifest["sha256"]["groundwatch.sqlite"] = hashlib.sha256(backup.database_path.read_bytes()).hexdigest()
    (backup.path / "backup.json").write_text(json.dumps(manifest))
    code, _, errors = cli("backup", folder.path, backup.path, "--verify")
    assert code == 2
    assert "1 unreadable row" in errors
    assert cli("backup", tmp_path / "restored", backup.path, "--restore")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("broken", [[0], [3], [-1], [0, 4], [2, 3, 6]])
def test_salvage_loses_only_the_rows_of_the_broken_pages(cli, folder, broken):
    path, lost = folder.database_path, {}
    for table, pages in {name: leaf_pages(path, name) for name in ("events", "gaps")}.items():
        lost[table] = sum(pages[each][1] for each in broken)
        for each in broken:
            zero_sector(path, pages[each][0])
    damaged = path.read_bytes()
    code, output, _ = cli("salvage", folder.path)
    assert code == 0
    assert "events: copied" in output
    assert find_damage(path) == []
    events, gaps = stored(folder)
    assert len(events) == len(EVENTS) - lost["events"]
    assert all(event in EVENTS for event in events)
    # Such a table keeps one row between each two pages, in their parent, and that can't be reached either.
    assert len(gaps) >= len(GAPS) - lost["gaps"] - 2 * len(broken)
    assert set(gaps) <= set(GAPS)
    assert [each.read_bytes() for each in folder.aside_path.glob("*/*.sqlite")] == [damaged]


def test_salvage_leaves_out_a_flipped_row_and_loses_nothing_to_a_broken_index(cli, folder):
    flip_bit(folder.database_path, EVENTS[7].id)
    zero_sector(folder.database_path, leaf_pages(folder.database_path, "event_spans")[0][0])
    assert "lost 1 unreadable row" in cli("salvage", folder.path)[1]
    assert stored(folder)[0] == EVENTS[:7] + EVENTS[8:]


def test_salvage_leaves_a_sound_record_alone(cli, folder):
    assert "is sound" in cli("salvage", folder.path)[1]
    assert not folder.aside_path.exists()


def test_salvage_is_refused_beside_a_hub(cli, folder):
    flip_bit(folder.database_path, EVENTS[7].id)
    with folder.lock():
        assert "another hub is using" in cli("salvage", folder.path)[2]


def test_a_record_with_no_header_is_left_unchanged(cli, folder):
    zero_sector(folder.database_path, 1)
    damaged = folder.database_path.read_bytes()
    assert "restore a backup" in cli("salvage", folder.path)[2]
    assert folder.database_path.read_bytes() == damaged


def test_a_broken_page_is_counted_when_a_query_meets_it(folder):
    zero_sector(folder.database_path, leaf_pages(folder.database_path, "gaps")[0][0])
    before = ENCOUNTERS.count
    with pytest.raises(sqlite3.DatabaseError):
        stored(folder)
    assert ENCOUNTERS.count == before + 1
