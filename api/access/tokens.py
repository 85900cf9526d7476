"""Who may read and who may change things: tokens, and the signed passes that browsers hold instead."""

import hashlib
import hmac
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from groundwatch.core.times import DAY_S

Role = Literal["operator", "reader"]
Reading = Literal["token", "local", "open"]
"""Who reads without a token: nobody, this computer, or anyone."""

PASS_LIFE_S = 30 * DAY_S


@dataclass(frozen=True)
class Access:
    operator_tokens: tuple[str, ...] = field(default=(), repr=False)
    reader_tokens: tuple[str, ...] = field(default=(), repr=False)
    reading: Reading = "local"
    public_url: str = "http://127.0.0.1:8000"
    """Where users reach the hub, with no slash at the end."""

    @property
    def public_origin(self) -> str:
        parts = urlsplit(self.public_url)
        return f"{parts.scheme}://{parts.netloc}".lower()

    def role_of_token(self, offered: str) -> Role | None:
        return next((role for role, token in self._tokens() if _same(offered, token)), None)

    def role_of_pass(self, offered: str, now_s: int) -> Role | None:
        until = offered.partition(".")[0]
        if not (until.isascii() and until.isdigit() and len(until) < 15 and int(until) > now_s):
            return None
        return next(
            (role for role, token in self._tokens() if _same(offered, _pass(token, int(until)))), None
        )

    def _tokens(self) -> Iterator[tuple[Role, str]]:
        yield from (("operator", token) for token in self.operator_tokens)
        yield from (("reader", token) for token in self.reader_tokens)


def new_pass(token: str, now_s: int) -> str:
    """It outlives a restart, ends when its token is withdrawn, and doesn't give the token away."""
    return _pass(token, now_s + PASS_LIFE_S)


def _pass(token: str, until_s: int) -> str:
    signature = hmac.new(token.encode(), f"groundwatch pass 1 {until_s}".encode(), hashlib.sha256)
    return f"{until_s}.{signature.hexdigest()}"


def _same(offered: str, known: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), known.encode())
