"""The [http] section: where the dashboard and the API listen, and who may use them."""

import re
import socket
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from groundwatch.api.access.tokens import Access, Reading
from groundwatch.config.section import ConfigSection, Secret
from groundwatch.core.hosts import is_local

_SHORTEST_TOKEN = 16
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_URL = re.compile(
    r"https?://(?:(?P<name>[\w.-]+)|\[(?P<ip6>[0-9a-f:.]+)\])(:\d{1,5})?(/[\w.~/-]*)?", re.A | re.I
)


def _checked_token(token: SecretStr) -> SecretStr:
    if not re.fullmatch(rf"[!-~]{{{_SHORTEST_TOKEN},1000}}", token.get_secret_value()):
        raise ValueError(
            f"a token needs {_SHORTEST_TOKEN} or more ASCII characters and no space. To make one: "
            'python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    return token


def _checked_url(url: str) -> str:
    if not _URL.fullmatch(url):
        raise ValueError("write it as users would, such as https://vibration.example.edu")
    return url.rstrip("/")


class _NamedToken(SecretStr):
    name: str


def _with_name(source: Any, read: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(source, dict) or "name" not in source:
        return read(source)
    if not isinstance(name := source["name"], str) or not re.fullmatch(r"\w[\w .@-]{0,39}", name):
        raise ValueError('a token\'s name takes up to 40 letters, digits and hyphens, such as "control-room"')
    token = _NamedToken(read({key: each for key, each in source.items() if key != "name"}).get_secret_value())
    token.name = name
    return token


Token = Annotated[Secret, AfterValidator(_checked_token), WrapValidator(_with_name)]


class HttpConfig(ConfigSection):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=1, le=65535)
    operator_tokens: tuple[Token, ...] = ()
    reader_tokens: tuple[Token, ...] = ()
    open_reading: bool | None = None
    """By default, reading needs no token while only this computer can reach the hub."""
    public_url: Annotated[str, AfterValidator(_checked_url)] | None = None
    """Where users reach the hub, for the links in mail. Behind a proxy, that is the proxy's address."""
    proxies: tuple[IPvAnyNetwork, ...] | None = None
    """Whose X-Forwarded-For is believed. By default, that of a proxy on this computer."""

    @model_validator(mode="after")
    def _someone_can_read(self) -> Self:
        if self._reading() == "token" and not (self.operator_tokens or self.reader_tokens):
            raise ValueError(
                "reading needs a token when other computers can reach the hub or open_reading is false: "
                "set operator_tokens or reader_tokens, or open_reading = true"
            )
        access = self.access()
        if len({*access.names.values()}) < sum(isinstance(each, _NamedToken) for each in self._tokens()):
            raise ValueError("give each name its own token, and each token its own name")
        if set(access.operator_tokens) & set(access.reader_tokens):
            raise ValueError("a reader's token is also an operator's: give each its own")
        return self

    @property
    def local_url(self) -> str:
        """Where a program on the hub's own computer reaches it."""
        return self._url(_EVERY_ADDRESS.get(self.host, self.host))

    def trusted_proxies(self) -> list[str] | None:
        return None if self.proxies is None else [str(network) for network in self.proxies]

    def access(self) -> Access:
        own_url = self._url(socket.gethostname() if self.host in _EVERY_ADDRESS else self.host)
        return Access(
            operator_tokens=tuple(token.get_secret_value() for token in self.operator_tokens),
            reader_tokens=tuple(token.get_secret_value() for token in self.reader_tokens),
            reading=self._reading(),
            public_url=self.public_url or own_url,
            names={
                each.get_secret_value(): each.name for each in self._tokens() if isinstance(each, _NamedToken)
            },
        )

    def _tokens(self) -> tuple[SecretStr, ...]:
        return *self.operator_tokens, *self.reader_tokens

    def _url(self, host: str) -> str:
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

    def _reading(self) -> Reading:
        public = _URL.fullmatch(self.public_url or "")
        local = is_local(self.host) and (not public or is_local(public["name"] or public["ip6"]))
        if self.open_reading is None:
            return "local" if local else "token"
        return "open" if self.open_reading else "token"
