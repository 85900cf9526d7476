"""An OAuth login to a real SMTP server, with a stand-in for the token service."""

import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest
from pydantic import ValidationError

from groundwatch.alerts.intake import Notice
from groundwatch.config.mail import MailConfig
from groundwatch.simulators.mail_server import mail_server
from tests.support.mail_office import OPERATOR
from tests.support.parts import free_port

pytestmark = pytest.mark.slow

MAILBOX, TOKEN, SECRET, REFRESH = "hub@example.edu", "hush.access", "hush~client+&", "hush/refresh"
GRANTED = (200, {"token_type": "Bearer", "expires_in": 3599, "access_token": TOKEN})


class TokenService(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.forms.append(
            dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        )
        status, document = self.server.reply
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with HTTPServer(("127.0.0.1", 0), TokenService) as listener:
        listener.forms, listener.reply = [], GRANTED
        threading.Thread(target=listener.serve_forever, args=(0.01,)).start()
        yield listener
        listener.shutdown()


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    monkeypatch.setenv("CLIENT_SECRET", SECRET)
    monkeypatch.setenv("REFRESH_TOKEN", REFRESH)


def configured(oauth, **keys):
    client = {
        "token_url": "http://127.0.0.1/token",
        "client_id": "app",
        "client_secret": {"env": "CLIENT_SECRET"},
    }
    usual = {"username": MAILBOX, "sender": MAILBOX, "recipients": [OPERATOR]}
    return MailConfig.model_validate({**usual, "oauth": client | oauth, **keys})


@pytest.fixture
async def notify(office, certificate, service, caplog):
    """Starts the mailer with these keys of [mail.oauth], has it try a notice, and gives the log's words."""
    caplog.set_level(logging.INFO)
    caplog.set_level(logging.ERROR, "mail.log")
    caplog.handler.setLevel(logging.INFO)
    context, ca_file = certificate
    options = {"tls": context, "login": (MAILBOX, TOKEN), "oauth": True, "refusals": office.refusals}
    async with mail_server(office.maildir, **options) as port:

        async def run(**oauth):
            oauth = {"token_url": f"http://127.0.0.1:{service.server_port}/token", **oauth}
            office.restart(server=configured(oauth, port=port, ca_file=ca_file).settings("").server)
            office.notify(Notice("1", "Disk full", "", office.now_ns))
            await office.wait(0)
            detail = office.log()[0].detail
            assert "hush" not in f"{detail} {caplog.text} {office.settings!r}"
            return detail

        yield run


async def test_an_application_gets_a_token_and_delivers(office, service, notify):
    await notify(scope="mail/.default")
    assert service.forms == [
        {
            "grant_type": "client_credentials",
            "client_id": "app",
            "client_secret": SECRET,
            "scope": "mail/.default",
        }
    ]
    assert office.subjects() == ["Disk full"]


async def test_a_refresh_token_gets_a_token_and_delivers(office, service, notify):
    await notify(refresh_token={"env": "REFRESH_TOKEN"})
    assert service.forms == [
        {"grant_type": "refresh_token", "client_id": "app", "client_secret": SECRET, "refresh_token": REFRESH}
    ]
    assert office.subjects() == ["Disk full"]


EXPIRED = {"error": "invalid_client", "error_description": f"AADSTS7000222: The secret {SECRET} has expired."}


@pytest.mark.parametrize(
    ("reply", "words", "asked_in_5_minutes"),
    [
        ((401, EXPIRED), "(401, invalid_client, AADSTS7000222). Check client_id and client_secret", 1),
        ((200, ["no token"]), "gave no token (200)", 1),
        ((200, {"access_token": "hush.other"}), "(code 535 5.7.8). It didn't take the OAuth token", 1),
        ((503, "busy"), "gave no token (503)", 2),
    ],
)
async def test_without_a_good_token_the_mail_is_kept(
    office, service, notify, reply, words, asked_in_5_minutes
):
    service.reply = reply
    assert words in await notify()
    await office.wait(300)
    assert len(service.forms) == asked_in_5_minutes
    service.reply = GRANTED
    await office.wait(301)
    assert office.subjects() == ["Disk full"]


async def test_a_token_service_that_is_down_is_named(notify):
    assert "token service at 127.0.0.1 can't be reached" in await notify(
        token_url=f"http://127.0.0.1:{free_port()}/"
    )


async def test_a_token_that_the_server_quotes_is_blanked(office, notify):
    office.refusals[OPERATOR] = f"450 I know about {TOKEN}"
    assert "I know about [token]" in await notify()


def test_both_secrets_are_known_to_the_logs_redactor():
    assert configured({"refresh_token": {"env": "REFRESH_TOKEN"}}).secrets() == [SECRET, REFRESH]


@pytest.mark.parametrize(
    ("oauth", "keys", "cause"),
    [
        ({"token_url": "http://login.example/token"}, {}, "needs https"),
        ({"client_secret": SECRET}, {}, "stays out of this file"),
        ({}, {"password": {"env": "CLIENT_SECRET"}}, "and no password"),
        ({}, {"username": None}, "address as username"),
        ({}, {"tls": "none"}, "token would travel in clear"),
    ],
)
def test_a_mistake_is_named_without_the_secret(oauth, keys, cause):
    with pytest.raises(ValidationError, match=cause) as error:
        configured(oauth, **keys)
    assert "hush" not in str(error.value)
