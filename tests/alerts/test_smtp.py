"""TLS and logins, against a real server, by way of the test mail."""

from dataclasses import replace

import pytest

from groundwatch.alerts.intake import Notice
from groundwatch.alerts.settings import MailServer
from groundwatch.alerts.trial import send_test_mail
from groundwatch.simulators.mail_server import mail_server
from tests.support.made_events import CENTRE_NS
from tests.support.mail_office import OPERATOR, RESEARCHER, read_maildir, settings_for

LOGIN = ("hub", "correct horse")

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS")]


async def try_mail(maildir, certificate, offered, **changes):
    context, ca_file = certificate
    security = (
        {} if offered == "none" else {"tls": context, "starttls": offered == "starttls", "login": LOGIN}
    )
    async with mail_server(maildir, **security) as port:
        server = replace(MailServer("127.0.0.1", port, offered, *LOGIN, ca_file), **changes)
        return (await send_test_mail(settings_for(port, server=server), CENTRE_NS))[OPERATOR]


@pytest.mark.parametrize("mode", ["starttls", "tls"])
async def test_a_login_over_tls_delivers(tmp_path, certificate, mode):
    assert await try_mail(tmp_path, certificate, mode) is None
    assert [mail["Subject"] for mail in read_maildir(tmp_path)] == ["Test mail from groundwatch"]


@pytest.mark.parametrize(
    ("offered", "changes", "advice"),
    [
        ("none", {"tls": "starttls"}, "does not offer STARTTLS, and nothing is sent in clear"),
        ("none", {"tls": "tls"}, "did not agree on TLS"),
        ("starttls", {"tls": "tls"}, "did not agree on TLS"),
        ("starttls", {"tls": "none", "username": None, "password": None}, "Check tls, username and password"),
        ("starttls", {"username": None, "password": None}, "Check tls, username and password"),
        (
            "starttls",
            {"password": "wrong horse"},
            "refused the login (code 535 5.7.8). Check username and password",
        ),
        ("starttls", {"ca_file": None}, "certificate that is not trusted"),
        ("tls", {"ca_file": None}, "certificate that is not trusted"),
        ("starttls", {"host": "localhost"}, "Hostname mismatch"),
    ],
)
async def test_nothing_falls_back_and_the_failure_says_what_to_fix(
    tmp_path, certificate, offered, changes, advice
):
    problem = await try_mail(tmp_path, certificate, offered, **changes)
    assert advice in problem
    assert "horse" not in problem
    assert read_maildir(tmp_path) == []


async def test_a_server_that_waits_for_tls_and_says_nothing_is_given_up(tmp_path, certificate, monkeypatch):
    monkeypatch.setattr("groundwatch.alerts.smtp._REPLY_TIMEOUT_S", 0.2)
    assert "did not answer in time" in await try_mail(tmp_path, certificate, "tls", tls="starttls")


async def test_the_test_mail_reports_on_each_operator(tmp_path):
    async with mail_server(tmp_path, refusals={RESEARCHER: "550 Unknown"}) as port:
        problems = await send_test_mail(settings_for(port, operators=(RESEARCHER, OPERATOR)), CENTRE_NS)
    refusal = f"The mail server 127.0.0.1:{port} refused the recipient: 550 Unknown."
    assert problems == {RESEARCHER: refusal, OPERATOR: None}


async def test_a_password_that_the_server_quotes_reaches_neither_log(office, caplog):
    office.restart(server=replace(office.settings.server, password=LOGIN[1]))
    office.refusals[OPERATOR] = f"450 I know about {LOGIN[1]}"
    office.notify(Notice("1", "Disk full", "", office.now_ns))
    await office.wait(0)
    ours = " ".join(each.getMessage() for each in caplog.records if each.name.startswith("groundwatch"))
    for text in (ours, office.log()[0].detail):
        assert "I know about [password]" in text
    assert "horse" not in repr(office.settings)


async def test_a_wrong_password_is_tried_once_in_ten_minutes_and_the_mail_is_kept(office, certificate):
    context, ca_file = certificate
    async with mail_server(office.maildir, tls=context, login=LOGIN) as port:
        server = MailServer("127.0.0.1", port, "starttls", *LOGIN, ca_file)
        office.restart(server=replace(server, password="wrong horse"))
        office.notify(Notice("1", "Disk full", "", office.now_ns))
        for _ in range(7):
            await office.wait(100)
        assert office.log()[0].attempts == 2
        office.restart(server=server)
        await office.wait(0)
    assert office.subjects() == ["Disk full"]


@pytest.mark.parametrize(
    ("reply", "advice"),
    [
        ("550 5.7.30 Basic authentication is not supported for Client Submission.", "takes no password"),
        ("535 5.7.139 Authentication unsuccessful, SmtpClientAuthentication is disabled", "allow SMTP AUTH"),
        ("534-5.7.9 Application-specific password required.\r\n534 5.7.9 Learn more", "an app password"),
    ],
)
async def test_a_login_that_policy_refuses_is_not_blamed_on_the_password(
    tmp_path, certificate, reply, advice
):
    context, ca_file = certificate
    async with mail_server(tmp_path, tls=context, login=LOGIN, refusals={"AUTH": reply}) as port:
        server = MailServer("127.0.0.1", port, "starttls", *LOGIN, ca_file)
        problem = (await send_test_mail(settings_for(port, server=server), CENTRE_NS))[OPERATOR]
    assert f"(code {reply[:3]} {reply[4:].split()[0]})" in problem
    assert advice in problem
    assert "Check username and password" not in problem


@pytest.mark.parametrize(
    "reply",
    [
        "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException",
        "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
    ],
)
async def test_mail_waits_until_the_senders_mailbox_has_room(office, reply):
    office.refusals["DATA"] = reply
    office.notify(Notice("1", "Disk full", "", office.now_ns))
    await office.wait(0)
    assert "The sender's own mailbox" in office.log()[0].detail
    office.refusals.clear()
    await office.wait(600)
    assert office.subjects() == ["Disk full"]


async def test_a_recipients_full_mailbox_is_not_taken_for_the_senders(tmp_path):
    async with mail_server(tmp_path, refusals={OPERATOR: "554 5.2.2 mailbox full"}) as port:
        problems = await send_test_mail(settings_for(port), CENTRE_NS)
    assert problems[OPERATOR].endswith("refused the recipient: 554 5.2.2 mailbox full.")
