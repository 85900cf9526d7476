"""Mail that the release left waiting is delivered, and the links in its mails still work."""

import asyncio
from dataclasses import replace

import pytest

from groundwatch.alerts.mailer import Mailer
from groundwatch.alerts.settings import Locality
from groundwatch.simulators.mail_server import mail_server
from tests.release.files import recorded, unpack
from tests.release.mails import contents_of
from tests.release.opened_hub import READINGS, opened_hub
from tests.release.replies import reply_to
from tests.support.mail_office import read_maildir

pytestmark = pytest.mark.slow

WAITING = recorded("mail.json.xz")


async def deliver(hub, maildir):
    async with mail_server(maildir) as port:
        settings = replace(hub.mail, server=replace(hub.mail.server, port=port))
        await Mailer(hub.database, settings, Locality({}, hub.zone), hub.clock_ns).step()


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """The mails that arrive when the server is back, and a client of the hub."""
    folder = unpack("hub", tmp_path_factory.mktemp("mail"))
    with opened_hub(folder, WAITING["due_ns"]) as (hub, client):
        asyncio.run(deliver(hub, folder / "maildir"))
        yield list(map(contents_of, read_maildir(folder / "maildir"))), client


def test_each_mail_in_the_outbox_arrives_once_as_it_was_written(delivered):
    mails, _ = delivered
    for message_id, mail in WAITING["queued"].items():
        assert [each for each in mails if each["id"] == message_id] == [mail]


def test_each_waiting_exceedance_reaches_its_recipient(delivered):
    mails, client = delivered
    for event_id, recipient in WAITING["exceedances"]:
        log = reply_to(client, f"mail/log?event={event_id}&recipient={recipient}")["entries"]
        arrived = {each["id"] for each in mails if each["recipient"] == recipient}
        assert arrived & {each["message_id"] for each in log}, (event_id, recipient)


def test_a_waiting_notice_arrives_with_its_attachment(delivered):
    mails, _ = delivered
    assert [each["attachments"] for each in mails if each["attachments"]] == WAITING["attachments"]


def states(client):
    return {each["address"]: each["state"] for each in reply_to(client, "subscriptions")["subscriptions"]}


def test_an_old_link_confirms_a_subscription(folder):
    with opened_hub(folder) as (_, client):
        client.post(f"/mail/confirm/{READINGS['links']['pending@example.edu']['confirm']}")
        assert states(client)["pending@example.edu"] == "confirmed"


def test_an_old_link_ends_a_subscription(folder):
    with opened_hub(folder) as (_, client):
        client.post(f"/mail/unsubscribe/{READINGS['links']['ana@example.edu']['unsubscribe']}")
        assert "ana@example.edu" not in states(client)


def test_an_old_link_opens_an_event(client):
    assert client.get(f"/events/{WAITING['exceedances'][0][0]}").status_code == 200
