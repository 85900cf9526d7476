"""`groundwatch demo` carries on from the release's data folder."""

import json
import re
from datetime import datetime, timedelta

import httpx
import pytest

from tests.release.files import unpack
from tests.release.opened_hub import READINGS
from tests.release.promises import losses
from tests.release.replies import reply_to
from tests.support.daemons import mail_text, running
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

(OLD_PAGE,) = READINGS["replies"]["events"].values()
OLD_EVENTS = {each["id"]: each for each in OLD_PAGE["events"]}
END = datetime.fromisoformat(READINGS["end"])
# A restart analyses the last minutes again, and may revise or withdraw their events.
SETTLED = END - timedelta(minutes=10)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Gives a client with the old token, and the first new events that were mailed."""
    data, port = unpack("hub", tmp_path_factory.mktemp("demo")) / "hub", free_port()
    headers = {"Authorization": f"Bearer {json.loads((data / 'demo.json').read_text())['token']}"}

    def newly_mailed():
        linked = set(re.findall(r"/events/(\w+)", mail_text(data / "mail"))) - set(OLD_EVENTS)
        events = (reply_to(client, f"events/{each}") for each in linked)
        return [each for each in events if datetime.fromisoformat(each["start"]) > END]

    with (
        running("demo", "--port", port, "--data-dir", data),
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60
        ) as client,
    ):
        yield client, wait_for(newly_mailed, "a new train's mail")


def test_a_new_train_is_stored_shown_and_mailed(demo):
    client, mailed = demo
    listed = reply_to(client, f"events?kind=train&start={READINGS['end']}&limit=1000")["events"]
    assert {each["id"] for each in mailed} & {each["id"] for each in listed}


def test_old_events_are_served_as_they_were(demo):
    client, _ = demo
    settled = {key: each for key, each in OLD_EVENTS.items() if datetime.fromisoformat(each["end"]) < SETTLED}
    listed = reply_to(client, f"events?end={READINGS['end']}&limit=1000")["events"]
    assert losses(settled, {each["id"]: each for each in listed}) == []


def test_the_last_old_events_are_still_known(demo):
    client, _ = demo
    for key, event in OLD_EVENTS.items():
        if datetime.fromisoformat(event["end"]) >= SETTLED:
            assert reply_to(client, f"events/{key}")["id"] == key


def test_the_old_token_shows_the_old_subscriptions(demo):
    client, _ = demo
    old = READINGS["replies"]["subscriptions"]["subscriptions"]["subscriptions"]
    today = reply_to(client, "subscriptions")["subscriptions"]
    assert {each["id"] for each in old if each["state"] == "confirmed"} <= {each["id"] for each in today}
