"""A real SMTP server on loopback that delivers everything to one Maildir."""

import asyncio
import base64
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from aiosmtpd.handlers import Mailbox
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class _Postbox(Mailbox):
    def __init__(self, maildir: Path, refusals: Mapping[str, str]) -> None:
        super().__init__(maildir)
        self._refusals = refusals

    async def handle_RCPT(
        self, _server: SMTP, _session: Session, envelope: Envelope, address: str, _options: list[str]
    ) -> str:
        if address in self._refusals:
            return self._refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        return self._refusals.get("DATA") or await super().handle_DATA(server, session, envelope)


class _OAuthPostbox(_Postbox):
    """Also takes the login's password as an OAuth token."""

    def __init__(self, maildir: Path, refusals: Mapping[str, str], login: tuple[str, str]) -> None:
        super().__init__(maildir, refusals)
        self._expected = base64.b64encode("user={}\1auth=Bearer {}\1\1".format(*login).encode()).decode()

    async def auth_XOAUTH2(self, _server: SMTP, words: list[str]) -> AuthResult:
        return AuthResult(success=words[1:] == [self._expected], handled=False, auth_data=words[0])


@asynccontextmanager
async def mail_server(
    maildir: Path,
    port: int = 0,
    *,
    refusals: Mapping[str, str] | None = None,
    tls: ssl.SSLContext | None = None,
    starttls: bool = True,
    login: tuple[str, str] | None = None,
    oauth: bool = False,
) -> AsyncIterator[int]:
    """Gives the port that it listens on.

    `refusals` holds the reply to some addresses, such as "450 Try later", and may change meanwhile. With
    `tls` it insists on STARTTLS, or on TLS from the first byte. `login` is the name and password to ask for,
    and with `oauth` that password may come as a token. The keys "AUTH" and "DATA" of `refusals` hold the
    replies to every password and to every message.
    """
    for part in ("tmp", "new", "cur"):
        (maildir / part).mkdir(parents=True, exist_ok=True)
    replies = {} if refusals is None else refusals
    handler = _OAuthPostbox(maildir, replies, login) if login and oauth else _Postbox(maildir, replies)

    def authenticate(*details: Any) -> AuthResult:
        if "AUTH" in replies:
            return AuthResult(success=False, handled=False, message=replies["AUTH"])
        given: LoginPassword = details[-1]
        return AuthResult(success=(given.login.decode(), given.password.decode()) == login, handled=False)

    def conversation() -> SMTP:
        return SMTP(
            handler,
            hostname="localhost",
            tls_context=tls if starttls else None,
            require_starttls=starttls,
            authenticator=authenticate if login else None,
            auth_required=bool(login),
            auth_require_tls=starttls,
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(conversation, "127.0.0.1", port, ssl=None if starttls else tls)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
