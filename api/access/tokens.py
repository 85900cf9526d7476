"""Who may read and who may change things: tokens, and the signed passes that browsers hold instead."""

import hashlib
import hmac
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from groundwatch.core.times import DAY_S

Role = Literal["operator", "reader"]
Reading = Literal["token", "local", "open"]
"""Who reads without a token: nobody, this computer, or anyone."""

PASS_LIFE_S = 30 * DAY_S


@dataclass(frozen=True)
class Holder:
    """The person or program that a token belongs to, with its role."""

    role: Role
    name: str
    """One with no name of its own goes by its place in the configuration, such as "operator-2"."""
    is_named: bool

    def signature(self, typed: str) -> str:
        """The author to show on an acknowledgement or a note, given the name that the user typed."""
        return f"{self.name} ({typed})" if self.is_named and typed else typed or self.name


@dataclass(frozen=True)
class Access:
    """The hub's tokens, and who may read without one."""

    operator_tokens: tuple[str, ...] = field(default=(), repr=False)
    reader_tokens: tuple[str, ...] = field(default=(), repr=False)
    reading: Reading = "local"
    public_url: str = "http://127.0.0.1:8000"
    """Where users reach the hub, with no slash at the end."""
    names: Mapping[str, str] = field(default_factory=dict, repr=False)
    """By token."""

    @property
    def public_origin(self) -> str:
        parts = urlsplit(self.public_url)
        return f"{parts.scheme}://{parts.netloc}".lower()

    def holder_of_token(self, offered: str) -> Holder | None:
        return next((holder for holder, token in self.holders() if _same(offered, token)), None)

    def holder_of_pass(self, offered: str, now_s: int) -> Holder | None:
        until = offered.partition(".")[0]
        if not (until.isascii() and until.isdigit() and len(until) < 15 and int(until) > now_s):
            return None
        return next(
            (holder for holder, token in self.holders() if _same(offered, _pass(token, int(until)))), None
        )

    def holders(self) -> Iterator[tuple[Holder, str]]:
        """Each with its token."""
        by_role: dict[Role, tuple[str, ...]] = {
            "operator": self.operator_tokens,
            "reader": self.reader_tokens,
        }
        for role, tokens in by_role.items():
            for number, token in enumerate(tokens, 1):
                yield Holder(role, self.names.get(token, f"{role}-{number}"), token in self.names), token


def new_pass(token: str, now_s: int) -> str:
    """A signed cookie value that stands for a token.

    It outlives a restart, ends when its token is withdrawn, and doesn't give the token away.
    """
    return _pass(token, now_s + PASS_LIFE_S)


def _pass(token: str, until_s: int) -> str:
    signature = hmac.new(token.encode(), f"groundwatch pass 1 {until_s}".encode(), hashlib.sha256)
    return f"{until_s}.{signature.hexdigest()}"


def _same(offered: str, known: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), known.encode())
