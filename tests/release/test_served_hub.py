"""A hub that is started on the release's data folder answers commands and feeds subscribers as before."""

import json
import time
from contextlib import closing
from dataclasses import replace

import pytest

from groundwatch.cli import main
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.runs import add_approach, approaches_after
from tests.release.files import V1, recorded
from tests.release.json_output import comparable, keys_of, printed_json
from tests.release.promises import broken_promises
from tests.release.served_hub import feed_message, served_hub

pytestmark = pytest.mark.slow

JSON_KEYS, FEED = recorded("interfaces/json_with_hub.json"), recorded("interfaces/feed.json")


@pytest.fixture(scope="module")
def feed_address(shared_folder):
    with served_hub(shared_folder, (V1 / "wire/report.bin").read_bytes()) as address:
        yield address


@pytest.mark.usefixtures("feed_address")
@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_has_its_keys(shared_folder, line):
    today = keys_of(printed_json(main, line, shared_folder))
    assert broken_promises(comparable(JSON_KEYS[line], today), today) == []


def announce(database):
    """Makes a stored train due again in a minute."""
    with database.transaction() as connection:
        _, approach = approaches_after(connection, 0)[0]
        arrivals = tuple(replace(each, time_ns=time.time_ns() + 60 * 10**9) for each in approach.arrivals)
        add_approach(connection, replace(approach, arrivals=arrivals, roughness="It has flats."))


def test_the_feed_keeps_its_topic_and_keys(shared_folder, feed_address):
    with closing(Database(DataFolder(shared_folder / "hub").database_path)) as database:
        topic, message = feed_message(feed_address, lambda: announce(database))
    today = keys_of(json.loads(message))
    assert topic.decode() == FEED["topic"]
    assert broken_promises(comparable(FEED["keys"], today), today) == []
