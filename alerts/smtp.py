"""Talking to the mail server: one TLS mode with no fallback, and failures in words that say what to fix."""

import asyncio
import re
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Literal

import aiosmtplib

from groundwatch.alerts.message import one_line
from groundwatch.alerts.settings import MailServer

_REPLY_TIMEOUT_S = 30
_MAIL_DEADLINE_S = 180
_LONGEST_REPLY = 300
_SERVER_CODES = (421, 530, 538)
"""Closing down, and login or TLS required: these say nothing about the mail at hand."""

Scope = Literal["server", "login", "deferred", "refused"]
"""No mail can go, for want of a server or of a login; or this mail can't, for now or for good."""


@dataclass
class SendError(Exception):
    scope: Scope
    sentence: str
    """It holds no password and no address."""


@dataclass(frozen=True)
class SmtpConnection:
    _client: aiosmtplib.SMTP
    _server: MailServer

    async def send(self, sender: str, recipient: str, message: bytes) -> None:
        try:
            async with asyncio.timeout(_MAIL_DEADLINE_S):
                await self._client.sendmail(sender, [recipient], message)
        except (aiosmtplib.SMTPException, OSError) as error:
            raise _explained(error, self._server) from None


@asynccontextmanager
async def session(server: MailServer) -> AsyncIterator[SmtpConnection]:
    """A connection for one batch of mails. Every failure is a `SendError`."""
    client = aiosmtplib.SMTP(
        hostname=server.host,
        port=server.port,
        username=server.username,
        password=server.password,
        use_tls=server.tls == "tls",
        start_tls=server.tls == "starttls",
        cert_bundle=str(server.ca_file) if server.ca_file else None,
        timeout=_REPLY_TIMEOUT_S,
    )
    try:
        try:
            async with asyncio.timeout(_MAIL_DEADLINE_S):
                await client.connect()
        # A login or a host name that can't be encoded raises ValueError.
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            raise _explained(error, server) from None
        yield SmtpConnection(client, server)
        with suppress(aiosmtplib.SMTPException, OSError):
            await client.quit(timeout=5)
    finally:
        client.close()


def _reply(error: Exception, server: MailServer) -> str:
    """What the server or the system said. Readers without an operator token may see it."""
    text = str(getattr(error, "message", error)) or type(error).__name__
    if server.password:
        text = text.replace(server.password, "[password]")
    text = re.sub(r"\S+@\S+", "[address]", one_line(text)[:_LONGEST_REPLY]).rstrip(".")
    code = error.code if isinstance(error, aiosmtplib.SMTPResponseException) else -1
    return f"{code} {text}" if code > 0 else text


def _explained(error: Exception, server: MailServer) -> SendError:
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        error = error.recipients[0]
    reply = _reply(error, server)
    name = f"The mail server {server.host}:{server.port}"
    match error:
        case aiosmtplib.SMTPAuthenticationError():
            # Only the code: a server may quote the encoded login back.
            fix = "Check username and password in [mail]"
            return SendError(
                "login" if error.code >= 500 else "server",
                f"{name} refused the login (code {error.code}). {fix}.",
            )
        case aiosmtplib.SMTPResponseException(code=code) if code in _SERVER_CODES:
            fix = "" if code == 421 else " Check tls, username and password in [mail]."
            return SendError("server", f"{name} answered {reply}.{fix}")
        case aiosmtplib.SMTPSenderRefused(code=code) if code != 552:
            return SendError("server", f"{name} refused the sender: {reply}. Check sender in [mail].")
        case aiosmtplib.SMTPRecipientRefused() | aiosmtplib.SMTPDataError() | aiosmtplib.SMTPSenderRefused():
            what = "recipient" if isinstance(error, aiosmtplib.SMTPRecipientRefused) else "message"
            if error.code >= 500:
                return SendError("refused", f"{name} refused the {what}: {reply}.")
            return SendError("deferred", f"{name} put the {what} off: {reply}.")
    return SendError("server", f"{name} {_connection_trouble(error, reply, server)}.")


def _connection_trouble(error: Exception, reply: str, server: MailServer) -> str:
    cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
    modes = 'Check port and tls in [mail]: 587 usually takes "starttls", and 465 "tls"'
    match cause:
        case ssl.SSLCertVerificationError():
            fix = "Check host in [mail], or name the authority's certificate as ca_file"
            return f"has a certificate that is not trusted ({cause.verify_message.rstrip('.')}). {fix}"
        case ssl.SSLError():
            return f"did not agree on TLS ({cause.reason}). {modes}"
        case socket.gaierror():
            return "has a name that can't be looked up. Check host in [mail]"
        case ConnectionRefusedError():
            return "refused the connection. Check that it runs, and host and port in [mail]"
        case TimeoutError():
            return f"did not answer in time. {modes}"
        case UnicodeError():
            return "can't be used, since host, username or password in [mail] has characters that SMTP lacks"
    if server.tls == "starttls" and "STARTTLS" in reply:
        return f"does not offer STARTTLS, and nothing is sent in clear. {modes}"
    return f"can't be used: {reply}"
