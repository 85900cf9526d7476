"""The pages that change something."""

import asyncio
import re
import threading
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from groundwatch.alerts.intake import take_events
from groundwatch.alerts.mailer import run_mailer
from groundwatch.alerts.settings import Pace
from groundwatch.api.access.tokens import Access
from groundwatch.simulators.mail_server import mail_server
from groundwatch.storage.results.events import add_events
from tests.support.made_events import made_event
from tests.support.mail_office import RESEARCHER, read_maildir, settings_for, text_of
from tests.support.parts import free_port, wait_for
from tests.support.records import (
    AS_OPERATOR,
    NOW_NS,
    OPERATOR_TOKEN,
    READER_TOKEN,
    ZONE,
    empty_record,
    fill,
    serving,
    store,
)
from tests.support.taught_site import lone_hub

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1"><a href="/x">y</a>'


@contextmanager
def mailing(hub, maildir):
    """The hub's mailer and a real SMTP server, in a thread of their own."""
    started = Future()

    async def run():
        with suppress(asyncio.CancelledError):
            async with mail_server(maildir, hub.mail.server.port):
                started.set_result((asyncio.get_running_loop(), asyncio.current_task()))
                await run_mailer(hub.database, hub.mail, {"wilcox": "Wilcox Hall"}, ZONE, hub.clock_ns)

    thread = threading.Thread(target=asyncio.run, args=(run(),), daemon=True)
    thread.start()
    loop, task = started.result(timeout=90)
    try:
        yield
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()


@pytest.fixture
def mail_hub(tmp_path):
    port, maildir = free_port(), tmp_path / "mail"
    settings = settings_for(free_port(), base_url=f"http://127.0.0.1:{port}", pace=Pace(gather_s=0))
    with empty_record(tmp_path, mail=settings) as hub, mailing(hub, maildir), serving(hub, port) as client:
        yield hub, client, maildir


def test_a_researcher_subscribes_confirms_is_told_and_unsubscribes(visit, mail_hub):
    hub, client, maildir = mail_hub

    def link_in_mail(number, path):
        (mail,) = wait_for(lambda: read_maildir(maildir, RESEARCHER)[number : number + 1], "a mail")
        return re.search(rf"{re.escape(user.origin)}({path}[\w-]+)", text_of(mail))[1]

    user = visit(client, "/subscribe")
    user.field("Mail address").fill(RESEARCHER)
    user.field("Or your own levels, VdB").fill("200:40")
    expect(user.foresee("422").press("Subscribe").main.get_by_role("alert")).to_contain_text(
        "none of its bands"
    )
    user.field("Or your own levels, VdB").fill("")
    user.field("Only if over by more than, dB").fill("10")
    user.field("Mail address").fill("someone@elsewhere.example")
    expect(user.foresee("422").press("Subscribe").main.get_by_role("alert")).to_contain_text("example.edu")
    user.field("Mail address").fill(RESEARCHER)
    user.field("Wilcox Hall").check()
    user.field("Lowest band").select_option("50 Hz")
    user.field("From").select_option("08:00")
    user.field("Until").select_option("18:00")
    expect(user.press("Subscribe").main.locator(".notice.good")).to_be_visible()

    user.open(link_in_mail(0, "/mail/confirm/")).press("Confirm")
    expect(user.main).to_contain_text(
        re.compile("You are subscribed.*Wilcox Hall.*50.*10 dB.*18:00", re.DOTALL)
    )
    operator = visit(client, "/subscribe", token=OPERATOR_TOKEN)
    expect(operator.rows("Subscribers")).to_contain_text([re.compile(f"{RESEARCHER}.*Confirmed")])

    with hub.database.transaction() as connection:
        take_events(connection, add_events(connection, [made_event()]))
    expect(user.open(link_in_mail(1, "/events/")).card("Verdict")).to_contain_text("Confirmed exceedance")
    expect(user.rows("Who was told")).to_have_count(2)
    expect(user.main).not_to_contain_text(RESEARCHER)
    operator.go(f"/mail?recipient={RESEARCHER}")
    expect(operator.rows("Mail")).to_contain_text(["Wilcox Hall", "subscription"])

    user.open(link_in_mail(1, "/mail/unsubscribe/")).press("Unsubscribe")
    expect(user.main).to_contain_text("You are unsubscribed")
    expect(operator.go("/subscribe").main).to_contain_text("Nobody has subscribed")


def test_an_operator_sets_and_ends_a_silence(visit, mail_hub):
    _, client, _ = mail_hub
    user = visit(client, "/silences", token=OPERATOR_TOKEN)
    user.field("Building").select_option("Wilcox Hall")
    user.field("From (PDT)").fill("2026-05-28T22:00")
    user.field("Reason").fill(MARKUP)
    expect(user.press("Silence").rows("Silences")).to_contain_text(
        [f"22:00 to 29 May 2026, 02:00 PDT{MARKUP}"]
    )
    assert client.get("/api/v1/silences").json()["silences"][0]["start"] == "2026-05-29T05:00:00Z"
    expect(user.press("Cancel").main).not_to_contain_text("Scheduled")

    client.post("/api/v1/silences", json={"hours": 1, "reason": "Grinding"}, headers=AS_OPERATOR)
    expect(user.go("/").main).to_contain_text("for all buildings until 28 May 2026, 14:28: Grinding")


def test_an_operator_signs_in_acknowledges_and_annotates(visit, hub, client):
    store(hub, [event := made_event()])
    user = visit(client, f"/events/{event.id}")
    remarks = user.card("Acknowledgement and notes")
    expect(remarks.get_by_role("button")).to_have_count(0)

    user.press("Sign in", "link").field("Token").fill("a guess")
    expect(user.foresee("401").press("Sign in").main).to_contain_text("not one of this hub's tokens")
    user.field("Token").fill(OPERATOR_TOKEN)
    user.press("Sign in").field("Your name").fill("<b>Shift 2")
    user.field("Note").fill(MARKUP)
    user.press("Add note").press("Acknowledge").open(f"/events/{event.id}")
    expect(remarks).to_contain_text(f"Acknowledged<b>Shift 2, 28 May 2026, 13:28Undo{MARKUP}")
    expect(remarks.locator("img, a, b")).to_have_count(0)

    user.press("Undo").press("Delete")
    stored = client.get(f"/api/v1/events/{event.id}").json()
    assert (stored["acknowledgement"], stored["notes"]) == (None, [])
    expect(user.press("Sign out (operator)").main).to_contain_text("with an operator token")


def test_a_closed_hub_asks_for_a_token_and_then_shows_the_page_that_was_linked(visit, tmp_path):
    access = Access((OPERATOR_TOKEN,), (READER_TOKEN,), reading="token")
    with empty_record(tmp_path, access=access) as hub, serving(hub) as client:
        user = visit(client, "/runs?direction=southbound")
        user.field("Token").fill(READER_TOKEN)
        expect(user.press("Sign in").field("Direction")).to_have_value("southbound")
        expect(user.go("/silences").main).to_contain_text("with an operator token")

        user.foresee("401").page.context.clear_cookies()
        expect(user.go("/events").main).to_contain_text("This hub needs a token for reading")


def test_an_operator_freezes_a_baseline(visit, hub, client):
    user = visit(client, "/trends?building=wilcox", token=OPERATOR_TOKEN)
    expect(user.foresee("422").press("Freeze baseline").card("Baseline")).to_contain_text("holds no train")
    fill(hub, hours=1)
    user.field("From (PDT)").fill("2026-05-28T13:00")
    user.press("Freeze baseline")
    expect(user.card("Baseline")).to_contain_text("Frozen over 28 May 2026, 13:00:00 to 13:28:00 PDT")
    expect(user.card("Verdict")).to_contain_text("Too few trains")


def test_names_from_the_site_and_the_address_stay_text(visit, hub):
    buildings = hub.site.buildings | {"wilcox": replace(hub.site.buildings["wilcox"], name=MARKUP)}
    event = made_event(reason=MARKUP, centre_ns=NOW_NS)
    store(hub, [replace(event, judgements=(replace(event.judgement, name=MARKUP),))])
    with serving(replace(hub, site=replace(hub.site, buildings=buildings))) as client:
        user = visit(client, "/").foresee("404")
        for path in (
            "/",
            "/events",
            "/what-if",
            f"/ask?channel={MARKUP.replace('/', '')}&start=13:00",
            f"/events/{event.id}",
        ):
            expect(user.go(path).main).to_contain_text(MARKUP[:20])
            expect(user.main.locator("img, a[href='/x']")).to_have_count(0)
        spectra = user.page.get_by_role("img", name="Spectra of the event")
        spectra.hover()
        expect(spectra.locator(".hoverlayer")).to_contain_text(MARKUP)
        user.page.close()


def test_an_operator_says_that_a_possible_train_was_one(visit, tmp_path):
    with lone_hub(tmp_path) as (hub, analyse), serving(hub) as client:
        analyse(0, 160)
        (event,) = [each for each in client.get("/api/v1/events").json()["events"] if each["possible_train"]]
        user = visit(client, f"/events/{event['id']}", token=OPERATOR_TOKEN)
        expect(user.main).to_contain_text("Possible train at Wilcox Hall")
        user.page.get_by_role("button", name="This was a train").click()
        expect(user.card("Verdict")).to_contain_text("Candidate exceedance")
        expect(user.card("Was it a train?")).to_contain_text("It was a train")
