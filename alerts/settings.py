"""The mailer's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Literal

from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.core.times import SECOND_NS

Tls = Literal["none", "starttls", "tls"]


DOMAIN_PATTERN = r"[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*"
ADDRESS_PATTERN = rf"[A-Za-z0-9_+'-]+(\.[A-Za-z0-9_+'-]+)*@{DOMAIN_PATTERN}"
"""One plain address, with no room for a second one, a name or a line break."""
ADDRESS_ADVICE = "write one plain mail address, such as name@example.edu"


@dataclass(frozen=True)
class OAuthClient:
    """The credentials for getting an OAuth 2 token for SMTP."""

    token_url: str
    id: str
    secret: str = field(repr=False)
    scope: str | None = None
    refresh_token: str | None = field(default=None, repr=False)
    """With one, the hub acts for the user who granted it. Without, it acts as an application."""


@dataclass(frozen=True)
class MailServer:
    """The SMTP server, and how to log in to it."""

    host: str
    port: int
    tls: Tls
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    oauth: OAuthClient | None = None
    """In place of the password."""


@dataclass(frozen=True)
class Pace:
    """How often a recipient gets mail about exceedances."""

    gather_s: float = 5.0
    """How long an urgent exceedance waits for others to join it."""
    digest_s: float = 7200.0
    """The least time from one mail to the next digest."""
    worse_db: float = 5.0
    """By how much an exceedance must top those already mailed to be sent ahead of the digest."""


@dataclass(frozen=True)
class MailSettings:
    """The server, the recipients and the pace of mail."""

    server: MailServer
    sender: str
    operators: tuple[str, ...]
    """They get every exceedance and every notice."""
    base_url: str
    """The hub as readers of mail reach it, with no slash at the end."""
    allowed_domains: tuple[str, ...] = ()
    """Where subscribers may have their address. Subdomains count."""
    pace: Pace = Pace()
    display: Display = PLAIN_DISPLAY


@dataclass(frozen=True)
class Locality:
    """The site's own names for places and times."""

    building_names: Mapping[str, str]
    zone: tzinfo

    def name(self, place: str) -> str:
        return self.building_names.get(place, place)

    def time(self, time_ns: int) -> datetime:
        return datetime.fromtimestamp(time_ns // SECOND_NS, self.zone)

    def moment(self, time_ns: int) -> str:
        return f"{self.time(time_ns):%a %Y-%m-%d %H:%M:%S %Z}"
