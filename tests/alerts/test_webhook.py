"""The webhook against a real HTTP server, on a clock that the test moves."""

import json

import httpx
import pytest

from groundwatch.alerts.webhook import Poster, WebhookSettings
from groundwatch.config.root import Config
from groundwatch.core.times import DAY_NS, MINUTE_NS
from groundwatch.monitor.health.faults import FaultLedger
from groundwatch.simulators.web_server import web_server
from groundwatch.storage.webhook_outbox import MOST_WAITING, next_posts, queue_post
from tests.support.records import NOW_NS


class ControlRoom:
    def __init__(self, database):
        self.database, self.status, self.heard, self.now_ns = database, 204, [], NOW_NS

    def answer(self, headers, body):
        self.heard.append(json.loads(body))
        assert (headers["authorization"], headers["idempotency-key"]) == (
            "Bearer secret",
            self.heard[-1]["id"],
        )
        return self.status, b""

    def queue(self, key, **options):
        with self.database.transaction() as connection:
            queue_post(connection, key, {}, self.now_ns, **options)

    async def after(self, wait_ns, status=204):
        """The ids that a newly started poster sends."""
        self.status, self.heard, self.now_ns = status, [], self.now_ns + wait_ns
        await Poster(self.database, self.settings, lambda: self.now_ns).step(self.client)
        return [each["id"] for each in self.heard]


@pytest.fixture
async def receiver(hub):
    made = ControlRoom(hub.database)
    async with httpx.AsyncClient(trust_env=False) as made.client:
        with web_server(made.answer) as url:
            made.settings = WebhookSettings(url, "secret")
            yield made


async def test_messages_outlast_an_outage_and_a_slow_order_goes_first(receiver):
    for key in ("fault", "fault over", "fault"):
        receiver.queue(key)
    assert await receiver.after(0, 503) == ["fault"]
    assert await receiver.after(0) == []
    receiver.queue("slow order", urgent=True)
    assert await receiver.after(MINUTE_NS) == ["slow order", "fault", "fault over"]
    receiver.queue("fault")
    assert await receiver.after(MINUTE_NS) == []


async def test_a_message_is_given_up_when_it_is_refused_or_too_old_and_no_redirect_counts(receiver):
    receiver.queue("refused")
    assert await receiver.after(0, 400) == ["refused"]
    receiver.queue("old")
    assert await receiver.after(0, 302) == ["old"]
    assert await receiver.after(6 * DAY_NS, 500) == ["old"]
    assert await receiver.after(DAY_NS) == []


async def test_a_fault_and_its_end_are_posted_with_no_mail_set_up(hub, receiver):
    ledger = FaultLedger(
        hub.database,
        NOW_NS,
        clear_s=0,
        mail_zone=None,
        mail_copy=print,
        building_of=lambda _: "wilcox",
        webhook=True,
    )
    for second, cause in enumerate(("Nothing has come.", None)):
        ledger.update({("silent", "wilcox.z"): cause}, lambda _: True, NOW_NS, second)
    await receiver.after(0)
    assert [(each["type"], each["building"], each["text"]) for each in receiver.heard] == [
        ("fault", "wilcox", "Fault: wilcox.z: no data. Nothing has come."),
        ("fault_over", "wilcox", "Fault over: wilcox.z: no data."),
    ]


def test_the_outbox_is_bounded(hub):
    with hub.database.transaction() as connection:
        for number in range(MOST_WAITING + 1):
            queue_post(connection, str(number), {}, NOW_NS)
        assert [each.key for each in next_posts(connection)] == ["1"]


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"url": "file:///hook"}, "starts with https://"),
        ({"url": "http://hook.example", "token": {"env": "HOOK"}}, "in clear"),
    ],
)
def test_an_unfit_address_is_refused(monkeypatch, section, cause):
    monkeypatch.setenv("HOOK", "secret")
    with pytest.raises(ValueError, match=cause):
        Config.model_validate({"webhook": section})
