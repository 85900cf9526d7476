"""The release's data folder and backup open whole."""

import shutil

import pytest

from groundwatch.cli import main
from groundwatch.storage.results.events import get_event
from groundwatch.storage.results.health import usual_floors
from tests.release.json_output import printed_json
from tests.release.opened_hub import READINGS, lost_from, opened_hub
from tests.release.promises import losses
from tests.release.replies import first_announcement
from tests.release.values import plain


@pytest.mark.slow
@pytest.mark.parametrize("part", READINGS["replies"])
def test_the_api_serves_all_that_the_release_served(client, part):
    assert lost_from(part, client) == []


def test_events_keep_the_fields_that_no_route_shows(hub):
    with hub.database.reading() as connection:
        events = {each: plain(get_event(connection, each)) for each in READINGS["events"]}
    assert losses(READINGS["events"], events) == []


def test_usual_noise_floors_are_kept(hub):
    with hub.database.reading() as connection:
        floors = usual_floors(connection, *READINGS["floors"]["of"])
    assert losses(READINGS["floors"]["are"], plain(floors)) == []


@pytest.mark.parametrize("line", READINGS["printed"])
def test_commands_show_the_baseline_calibrations_and_faults(shared_folder, line):
    assert losses(READINGS["printed"][line], printed_json(main, line, shared_folder)) == []


def test_the_stream_announces_the_train_that_was_on_its_way(client):
    assert losses(READINGS["announcement"], first_announcement(client)) == []


def test_the_backup_is_intact(cli, folder):
    code, _, errors = cli("backup", folder / "hub.toml", folder / "backup", "--verify")
    assert code == 0, errors


@pytest.mark.slow
def test_the_restored_backup_holds_everything(cli, folder):
    shutil.rmtree(folder / "hub")
    code, _, errors = cli("backup", folder / "hub.toml", folder / "backup", "--restore")
    assert code == 0, errors
    with opened_hub(folder) as (_, client):
        for part in READINGS["replies"]:
            assert lost_from(part, client) == [], part
