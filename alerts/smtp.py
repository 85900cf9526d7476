"""Talking to the mail server: one TLS mode with no fallback, and failures in words that say what to fix."""

import asyncio
import re
import socket
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import aiosmtplib

from groundwatch.alerts.message import one_line
from groundwatch.alerts.oauth import TokenError, access_token
from groundwatch.alerts.settings import MailServer, OAuthClient

_REPLY_TIMEOUT_S = 30
_MAIL_DEADLINE_S = 180
_LONGEST_REPLY = 300
LOGIN_PAUSE_S = 600
"""The wait after a refused login. Frequent tries with a wrong password would lock the account."""
_SERVER_CODES = (421, 530, 538)
"""Closing down, and login or TLS required: these say nothing about the mail at hand."""
_LOGIN_POLICIES = {
    "5.7.30": "Microsoft 365 takes no password for SMTP here. Use [mail.oauth] in its place",
    "5.7.139": (
        "Microsoft 365 has not let this login through. Often SMTP AUTH or passwords are turned off for the "
        "mailbox or the organisation: ask its administrator to allow SMTP AUTH, and use [mail.oauth]"
    ),
    "5.7.9": "The account's own password is not enough. Use an app password, as for Gmail, or [mail.oauth]",
}
"""By enhanced status code (RFC 3463): refusals that retyping the password is unlikely to cure."""

Scope = Literal["server", "login", "deferred", "refused"]
"""What a failure affects: all mail (`server`, `login`), or this mail, for now or for good."""


@dataclass
class SendError(Exception):
    """A mail couldn't be sent."""

    scope: Scope
    sentence: str
    """It holds no password and no address."""


@dataclass(frozen=True)
class SmtpConnection:
    """An open connection to the SMTP server."""

    _client: aiosmtplib.SMTP
    _server: MailServer
    _tokens: Sequence[str] = field(repr=False)

    async def send(self, sender: str, recipient: str, message: bytes) -> None:
        try:
            async with asyncio.timeout(_MAIL_DEADLINE_S):
                await self._client.sendmail(sender, [recipient], message)
        except (aiosmtplib.SMTPException, OSError) as error:
            raise _explained(error, self._server, self._tokens) from None


@asynccontextmanager
async def session(server: MailServer) -> AsyncIterator[SmtpConnection]:
    """A connection for one batch of mails. Every failure is a `SendError`."""
    tokens: list[str] = []

    async def new_token(oauth: OAuthClient) -> str:
        tokens.append(await access_token(oauth))
        return tokens[-1]

    client = aiosmtplib.SMTP(
        hostname=server.host,
        port=server.port,
        username=server.username,
        password=server.password,
        oauth_token_generator=partial(new_token, server.oauth) if server.oauth else None,
        use_tls=server.tls == "tls",
        start_tls=server.tls == "starttls",
        cert_bundle=str(server.ca_file) if server.ca_file else None,
        timeout=_REPLY_TIMEOUT_S,
    )
    try:
        try:
            async with asyncio.timeout(_MAIL_DEADLINE_S):
                await client.connect()
        except TokenError as error:
            raise SendError("login" if error.lasting else "server", error.sentence) from None
        # A login or a host name that can't be encoded raises ValueError.
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            raise _explained(error, server, tokens) from None
        yield SmtpConnection(client, server, tokens)
        with suppress(aiosmtplib.SMTPException, OSError):
            await client.quit(timeout=5)
    finally:
        client.close()


def _reply(error: Exception, server: MailServer, tokens: Sequence[str]) -> str:
    """The error's text without passwords, tokens or addresses, since readers of the mail log may see it."""
    text = str(getattr(error, "message", error)) or type(error).__name__
    if server.password:
        text = text.replace(server.password, "[password]")
    for token in tokens:
        text = text.replace(token, "[token]")
    text = re.sub(r"\S+@\S+", "[address]", one_line(text)[:_LONGEST_REPLY]).rstrip(".")
    code = error.code if isinstance(error, aiosmtplib.SMTPResponseException) else -1
    return f"{code} {text}" if code > 0 else text


def _enhanced_code(error: Exception) -> str:
    found = re.match(r"#?([45]\.\d{1,3}\.\d{1,3})\b", str(getattr(error, "message", "")))
    return found[1] if found else ""


def _login_advice(server: MailServer, enhanced_code: str) -> str:
    if server.oauth:
        return (
            "It didn't take the OAuth token. Check username in [mail] and scope in [mail.oauth], that the "
            "application may send as that mailbox, and that SMTP AUTH is allowed for it"
        )
    return _LOGIN_POLICIES.get(enhanced_code, "Check username and password in [mail]")


def _is_about_the_senders_mailbox(error: aiosmtplib.SMTPResponseException) -> bool:
    """Whether the sender's mailbox is full or over its quota.

    Microsoft 365 reports that as permanent, though the same mail goes once there is room again.
    """
    full = error.code == 554 and _enhanced_code(error) == "5.2.2"
    return full or "SubmissionQuotaExceeded" in error.message


def _explained(error: Exception, server: MailServer, tokens: Sequence[str]) -> SendError:
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        error = error.recipients[0]
    reply, enhanced_code = _reply(error, server, tokens), _enhanced_code(error)
    name = f"The mail server {server.host}:{server.port}"
    match error:
        case aiosmtplib.SMTPAuthenticationError():
            # Only the codes: a server may quote the encoded login back.
            codes = f"{error.code} {enhanced_code}".strip()
            return SendError(
                "login" if error.code >= 500 else "server",
                f"{name} refused the login (code {codes}). {_login_advice(server, enhanced_code)}.",
            )
        case aiosmtplib.SMTPSenderRefused() if enhanced_code in _LOGIN_POLICIES:
            return SendError("server", f"{name} answered {reply}. {_login_advice(server, enhanced_code)}.")
        case aiosmtplib.SMTPDataError() | aiosmtplib.SMTPSenderRefused() if _is_about_the_senders_mailbox(
            error
        ):
            fix = "The sender's own mailbox is over its daily limit, or is full and needs Sent Items emptied"
            return SendError("deferred", f"{name} put the message off: {reply}. {fix}.")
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
    if server.oauth and "XOAUTH2" in reply:
        return "does not offer an OAuth login (XOAUTH2). Check host in [mail], or use a password"
    return f"can't be used: {reply}"
