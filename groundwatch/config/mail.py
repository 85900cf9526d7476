"""The [mail] section: the SMTP server, the operators' addresses, and how often they get mail."""

import re
import ssl
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, HttpUrl, field_validator, model_validator

from groundwatch.alerts.settings import (
    ADDRESS_ADVICE,
    ADDRESS_PATTERN,
    DOMAIN_PATTERN,
    MailServer,
    MailSettings,
    OAuthClient,
    Pace,
    Tls,
)
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.config.section import ConfigPath, ConfigSection, Secret
from groundwatch.core.hosts import is_local
from groundwatch.core.times import DAY_S


def _written_as(pattern: str, advice: str) -> AfterValidator:
    def checked(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(advice)
        return text

    return AfterValidator(checked)


Address = Annotated[str, _written_as(ADDRESS_PATTERN, ADDRESS_ADVICE)]
Domain = Annotated[
    str,
    _written_as(DOMAIN_PATTERN, "write a domain such as example.edu, which takes in its subdomains"),
    AfterValidator(str.lower),
]
Host = Annotated[
    str,
    _written_as(
        r"[A-Za-z0-9._-]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]+",
        "write a name or IP address, with no port",
    ),
]

_USUAL_PORTS: dict[Tls, int] = {"none": 25, "starttls": 587, "tls": 465}


class OAuthConfig(ConfigSection):
    token_url: HttpUrl
    client_id: str = Field(min_length=1)
    client_secret: Secret
    scope: str | None = None
    refresh_token: Secret | None = None

    @field_validator("token_url")
    @classmethod
    def _keeps_secrets(cls, url: HttpUrl) -> HttpUrl:
        if url.scheme != "https" and not is_local((url.host or "").strip("[]")):
            raise ValueError("it needs https, or the secret would travel in clear")
        if url.username or url.password:
            raise ValueError("give only the address; the login goes in client_id and client_secret")
        return url

    def client(self) -> OAuthClient:
        return OAuthClient(
            str(self.token_url),
            self.client_id,
            self.client_secret.get_secret_value(),
            self.scope,
            self.refresh_token.get_secret_value() if self.refresh_token else None,
        )


class MailConfig(ConfigSection):
    host: Host = "127.0.0.1"
    port: int | None = Field(default=None, ge=1, le=65535)
    tls: Tls = "starttls"
    ca_file: ConfigPath | None = None
    username: str | None = None
    password: Secret | None = None
    oauth: OAuthConfig | None = None
    sender: Address
    recipients: tuple[Address, ...] = Field(min_length=1)
    allowed_domains: tuple[Domain, ...] | None = None
    gather_s: float = Field(default=Pace.gather_s, ge=0, le=600)
    digest_s: float = Field(default=Pace.digest_s, ge=0, le=DAY_S)
    worse_db: float = Field(default=Pace.worse_db, gt=0)

    @field_validator("ca_file")
    @classmethod
    def _holds_certificates(cls, path: Path | None) -> Path | None:
        if path:
            try:
                ssl.create_default_context(cafile=path)
            except ssl.SSLError:
                raise ValueError(f"{path} holds no certificate in PEM form") from None
            except OSError as error:
                raise ValueError(f"can't read {path}: {error.strerror}") from None
        return path

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if self.oauth and (self.password or not self.username):
            raise ValueError("with [mail.oauth], give the mailbox's address as username, and no password")
        if self.oauth and self.tls == "none":
            raise ValueError("[mail.oauth] needs tls = starttls or tls, or its token would travel in clear")
        if not self.oauth and bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        if self.password and self.tls == "none":
            raise ValueError("a password needs tls = starttls or tls, or it would travel in clear")
        if self.ca_file and self.tls == "none":
            raise ValueError("ca_file needs tls = starttls or tls")
        return self

    def settings(self, base_url: str, display: Display = PLAIN_DISPLAY) -> MailSettings:
        """`base_url` is where the links in mails lead."""
        password = self.password.get_secret_value() if self.password else None
        oauth = self.oauth.client() if self.oauth else None
        port = self.port or _USUAL_PORTS[self.tls]
        own_domain = self.sender.rpartition("@")[2].lower()
        return MailSettings(
            MailServer(self.host, port, self.tls, self.username, password, self.ca_file, oauth),
            self.sender,
            tuple(dict.fromkeys(address.lower() for address in self.recipients)),
            base_url.rstrip("/"),
            (own_domain,) if self.allowed_domains is None else self.allowed_domains,
            Pace(self.gather_s, self.digest_s, self.worse_db),
            display,
        )
