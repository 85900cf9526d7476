"""Subscribing, silences and the log over HTTP, with the mailer and a real SMTP server behind them."""

import re

import httpx
import pytest

from groundwatch.alerts.intake import Notice
from groundwatch.api.access.tokens import Access
from groundwatch.api.app import create_app
from groundwatch.core.times import DAY_NS, HOUR_NS, SECOND_NS
from groundwatch.monitor.own_limits import look_at_levels
from groundwatch.simulators.mail_server import mail_server
from tests.support.made_events import BANDS_HZ
from tests.support.mail_office import (
    OPERATOR,
    RESEARCHER,
    Office,
    event_ids,
    read_maildir,
    settings_for,
    text_of,
)
from tests.support.records import AS_OPERATOR, OPERATOR_TOKEN, empty_record, steady, store

pytestmark = pytest.mark.slow

HERE = "http://127.0.0.1"
SUBSCRIPTIONS, SILENCES, LOG = "/api/v1/subscriptions", "/api/v1/silences", "/api/v1/mail/log"


@pytest.fixture
async def office(tmp_path, monkeypatch):
    """With `http`, a client of the hub's application."""
    monkeypatch.setattr("groundwatch.alerts.compose._picture", lambda *_: None)
    refusals = {}
    async with mail_server(tmp_path / "mail", refusals=refusals) as port:
        settings = settings_for(port, base_url=HERE)
        with empty_record(tmp_path, mail=settings, clock_ns=lambda: opened.now_ns) as hub:
            opened = Office(hub.database, tmp_path / "mail", settings, refusals)
            opened.app = create_app(hub)
            async with httpx.AsyncClient(
                transport=httpx.ASGITransport(opened.app), base_url=HERE
            ) as opened.http:
                yield opened


async def ask(office, address=RESEARCHER, **interest):
    return await office.http.post(SUBSCRIPTIONS, json={"address": address, **interest})


async def confirm_link(office, **interest):
    assert (await ask(office, **interest)).status_code == 202
    await office.wait(0)
    return re.search(r"http\S+/mail/confirm/\S+", text_of(read_maildir(office.maildir, RESEARCHER)[-1]))[0]


async def listed(office):
    return (await office.http.get(SUBSCRIPTIONS, headers=AS_OPERATOR)).json()["subscriptions"]


async def worse_train(office, excess_db):
    office.train(excess_db)
    await office.wait(300)
    return len(office.mails(RESEARCHER))


async def test_the_round_trip_in_which_following_a_link_changes_nothing(office):
    link = await confirm_link(office, buildings=["Wilcox"], low_hz=60, hours=[7, 19])
    assert "63 Hz and above" in (await office.http.get(link)).text
    assert await worse_train(office, 10) == 0
    assert "You are subscribed" in (await office.http.post(link)).text
    assert await worse_train(office, 20) == 1

    leave = office.mails(RESEARCHER)[0]["List-Unsubscribe"].strip("<>")
    assert RESEARCHER in (await office.http.get(leave)).text
    assert await worse_train(office, 30) == 2
    # As a mail provider sends it (RFC 8058, section 3.1): from elsewhere, and with no token.
    elsewhere = {"Host": "vibration.example.edu", "Origin": "https://mail.example.com"}
    for title in ("You are unsubscribed", "You are not subscribed"):
        reply = await office.http.post(leave, data={"List-Unsubscribe": "One-Click"}, headers=elsewhere)
        assert (reply.status_code, title in reply.text) == (200, True)
    assert await worse_train(office, 40) == 2
    assert (await office.http.post(link)).status_code == 404


async def test_a_link_that_is_not_used_expires_after_two_days(office):
    link = await confirm_link(office)
    office.now_ns += 2 * DAY_NS + 1
    assert (await office.http.post(link)).status_code == 404
    await office.wait(0)
    assert await listed(office) == []


async def test_only_the_mail_tells_that_an_address_is_subscribed_already(office):
    stranger = (await ask(office)).json()
    office.subscribe()
    assert (await ask(office)).json() == stranger
    await office.wait(0)
    assert "You have this subscription already" in text_of(read_maildir(office.maildir)[-1])


async def test_a_request_that_could_never_bring_mail_is_refused_with_its_cause(office):
    for fields, cause in (
        ({"address": "pat@example.com"}, "only addresses at example.edu"),
        ({"address": "pat@badexample.edu"}, "only addresses at example.edu"),
        ({"address": "pat@example.edu.example.com"}, "only addresses at example.edu"),
        ({"address": "a@example.com,b@example.edu"}, "one plain mail address"),
        ({"address": "a@example.edu\nBcc: b@example.edu"}, "one plain mail address"),
        ({"buildings": ["roberts"]}, "no sensor is judged in 'roberts'"),
        ({"buildings": ["wilcox"], "criterion": "vc-e"}, "those that judge Wilcox Hall are threshold"),
        ({"low_hz": 200}, "no such limit in these bands"),
        ({"low_hz": 80, "high_hz": 8}, "low_hz must not be above high_hz"),
        ({"hours": [9, 9]}, "from and until are the same"),
        ({"building": "wilcox"}, "building: Extra inputs"),
    ):
        reply = await ask(office, **fields)
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text
    assert office.log() == []
    assert (await ask(office, "Pat@Physics.Example.edu")).status_code == 202


async def test_requests_are_limited_by_mailbox_by_computer_and_in_all(office):
    replies = [await ask(office, f"pat+{number}@example.edu") for number in range(6)]
    assert [each.status_code for each in replies] == [202] * 5 + [429]
    assert replies[-1].headers["Retry-After"] == "86400"
    office.now_ns += HOUR_NS
    accepted = []
    for computer in range(6):
        transport = httpx.ASGITransport(office.app, client=(f"127.0.0.{computer + 1}", 1))
        async with httpx.AsyncClient(transport=transport, base_url=HERE) as office.http:
            codes = [(await ask(office, f"{computer}.{n}@example.edu")).status_code for n in range(21)]
        accepted.append(codes.count(202))
    assert accepted == [20, 20, 20, 20, 20, 0]


async def test_an_operator_sees_and_ends_subscriptions_but_never_their_secrets(office):
    subscription = office.subscribe(buildings=("wilcox",), hours=(22, 6))
    (shown,) = await listed(office)
    assert shown["summary"] == (
        "Buildings: Wilcox Hall; Bands: All; Limit: Any; Hours: 22:00 to 06:00, Los Angeles time"
    )
    served = f"{shown} {(await office.http.get(LOG, headers=AS_OPERATOR)).text}"
    assert subscription.confirm_token not in served
    assert subscription.unsubscribe_token not in served
    path = f"{SUBSCRIPTIONS}/{shown['id']}"
    assert [(await office.http.delete(path, headers=AS_OPERATOR)).status_code for _ in range(2)] == [204, 404]


async def test_changes_and_addresses_need_an_operator_token(office):
    for method, path in (
        ("GET", SUBSCRIPTIONS),
        ("DELETE", f"{SUBSCRIPTIONS}/1"),
        ("POST", SILENCES),
        ("DELETE", f"{SILENCES}/1"),
    ):
        assert (await office.http.request(method, path, json={"hours": 1, "reason": "x"})).status_code == 401
    assert (await office.http.get(LOG, params={"recipient": OPERATOR})).status_code == 403
    await worse_train(office, 10)
    assert (await office.http.get(LOG)).json()["entries"][0]["recipient"] == "…@example.edu"
    foreign = {"Origin": "https://example.com"}
    assert (
        await office.http.post(SUBSCRIPTIONS, json={"address": RESEARCHER}, headers=foreign)
    ).status_code == 403


async def test_a_silence_stops_mail_until_it_is_ended(office):
    asked = {"building": "wilcox", "start": "2026-05-28T13:00", "hours": 4, "reason": "Grinding"}
    silence = (await office.http.post(SILENCES, json=asked, headers=AS_OPERATOR)).json()
    assert (silence["start"], silence["end"]) == ("2026-05-28T20:00:00Z", "2026-05-29T00:00:00Z")
    event = office.train()
    office.notify(Notice("1", "Sensor lost", "", office.now_ns, "wilcox"))
    await office.wait(60)
    assert office.mails() == []
    assert (await office.http.get(f"/api/v1/events/{event.id}")).status_code == 200
    entries = (await office.http.get(LOG)).json()["entries"]
    assert [(each["state"], each["reason"], each["detail"]) for each in entries] == [
        ("held", "after_silence", "Grinding"),
        ("silenced", "silence", "Grinding"),
    ]
    await office.http.delete(f"{SILENCES}/{silence['id']}", headers=AS_OPERATOR)
    assert [each["state"] for each in (await office.http.get(SILENCES)).json()["silences"]] == ["ended"]
    await office.wait(60)
    await worse_train(office, 10)
    assert len(office.mails()) == 2


async def test_a_silence_needs_a_known_building_an_end_and_a_reason(office):
    for fields, cause in (
        ({}, "either end or hours"),
        ({"hours": 1, "end": "2026-05-29T00:00"}, "either end or hours"),
        ({"end": "2026-05-01T00:00"}, "end must be after start"),
        ({"end": "2027-05-01T00:00"}, "at most 31 days"),
        ({"start": "2026-11-01T01:30", "hours": 1}, "ambiguous"),
        ({"hours": 1, "building": "wilcocks"}, "there is no 'wilcocks'"),
        ({"hours": 1, "reason": " "}, "reason"),
    ):
        reply = await office.http.post(SILENCES, json={"reason": "Grinding", **fields}, headers=AS_OPERATOR)
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text


async def test_the_log_tells_what_was_sent_held_and_failed_and_why(office):
    office.subscribe()
    await office.wait(0)
    office.refusals[RESEARCHER] = "550 No such user"
    first = office.train()
    await office.wait(5)
    await worse_train(office, 12)

    async def log(**parameters):
        return (await office.http.get(LOG, params=parameters, headers=AS_OPERATOR)).json()

    entries = (await log())["entries"]
    assert [(each["state"], each["recipient"], each["reason"]) for each in entries] == [
        ("held", OPERATOR, "routine"),
        ("held", RESEARCHER, "refused"),
        ("failed", RESEARCHER, "first"),
        ("sent", OPERATOR, "first"),
        ("sent", RESEARCHER, "subscription"),
    ]
    assert (entries[0]["until"], entries[1]["exceedances"]) == ("2026-05-28T22:27:25Z", 2)
    assert "550 No such user" in entries[2]["detail"]
    assert entries[3]["message_id"] == office.mails()[0]["Message-ID"]
    assert (await log(event=first.id))["entries"] == entries[1:4]
    assert (await log(state="sent", recipient=OPERATOR))["entries"] == [entries[3]]
    page = await log(limit=2)
    assert page["entries"] + (await log(cursor=page["next_cursor"]))["entries"] == entries


async def test_the_options_are_what_the_hub_judges(office):
    options = (await office.http.get(f"{SUBSCRIPTIONS}/options")).json()
    assert [each["id"] for each in options["buildings"]] == ["wilcox", "mechanical-engineering", "chemistry"]
    assert (options["open"], options["bands_hz"][0], options["bands_hz"][-1]) == (True, 2, 160)
    assert [each["id"] for each in options["limits"]] == [*(f"vc-{each}" for each in "abcdefg"), "nist-a"]


async def test_a_hub_without_mail_says_so_and_one_with_closed_reading_wants_a_token(tmp_path):
    with empty_record(tmp_path, access=Access((OPERATOR_TOKEN,), reading="token")) as hub:
        async with httpx.AsyncClient(transport=httpx.ASGITransport(create_app(hub)), base_url=HERE) as http:
            for path in (LOG, SILENCES, f"{SUBSCRIPTIONS}/options"):
                assert (await http.get(path)).status_code == 401
            assert (await http.post(SUBSCRIPTIONS, json={"address": RESEARCHER})).status_code == 401
            http.headers.update(AS_OPERATOR)
            assert (await http.post(SUBSCRIPTIONS, json={"address": RESEARCHER})).status_code == 409
            assert (await http.get(LOG)).json() == {"enabled": False, "entries": [], "next_cursor": None}


async def test_a_subscriber_can_ask_only_for_what_is_far_over(office):
    await office.http.post(await confirm_link(office, min_excess_db=12))
    office.train(11.0)
    await office.wait(600)
    assert office.subjects(RESEARCHER) == []
    office.train(12.5)
    await office.wait(10)
    assert office.subjects(RESEARCHER) == ["Wilcox Hall: 63 Hz band 12.5 dB over the limit"]


async def test_an_own_limit_on_all_vibration_is_mailed_to_its_subscriber_alone(office):
    """A pump 4 dB over VC-E at 25 Hz, for three minutes. It is looked at in pieces, as a hub would."""
    await office.http.post(await confirm_link(office, buildings=["wilcox"], limit="vc-e", low_hz=20))
    hub, start_ns, level_vdb = office.app.state.context, office.now_ns, steady(400)
    level_vdb[60:240, BANDS_HZ.index(25)] = 46.0
    level_vdb[300:330, BANDS_HZ.index(8)] = 60.0
    for first in range(0, 400, 20):
        store(hub, start_ns=start_ns + first * SECOND_NS, level_vdb=level_vdb[first : first + 20])
        look_at_levels(hub.database, hub.setups)
        await office.wait(20)
    assert office.subjects(RESEARCHER) == [
        "Wilcox Hall: 25 Hz band 4.0 dB over the limit (still going on)",
        "Wilcox Hall: back under the limit after 3 min",
    ]
    (event_id,) = event_ids(office.mails(RESEARCHER)[0])
    assert "(VC-E) for 3\xa0min" in (await office.http.get(f"/api/v1/events/{event_id}")).json()["sentence"]
    assert office.subjects(OPERATOR) == []
    assert (await office.http.get("/api/v1/events")).json()["events"] == []


@pytest.mark.parametrize(
    ("interest", "words"),
    [
        ({"limit": "fta-office"}, "on all vibration"),
        ({"limit": "vc-e", "low_hz": 100}, "measures none of its bands"),
        ({"limit": "vc-e", "criterion": "threshold"}, "not both"),
        ({"limit": "vdb:200:40"}, "measures none of its bands"),
        ({"limit": "um/s:0"}, "not a limit"),
    ],
)
async def test_an_own_limit_that_could_never_match_is_refused(office, interest, words):
    assert words in (await ask(office, **interest)).json()["detail"]
