"""The [webhook] section: where slow orders and faults are posted."""

from typing import Self
from urllib.parse import urlsplit

from pydantic import model_validator

from groundwatch.alerts.webhook import WebhookSettings
from groundwatch.config.section import ConfigSection, HeaderSecret, WebAddress
from groundwatch.core.hosts import is_local


class WebhookConfig(ConfigSection):
    url: WebAddress
    token: HeaderSecret | None = None
    slow_orders: bool = True
    faults: bool = True

    @model_validator(mode="after")
    def _keeps_secrets(self) -> Self:
        parts = urlsplit(self.url.get_secret_value())
        if self.token and parts.scheme != "https" and not is_local(parts.hostname or ""):
            raise ValueError("a token needs an https address, or it would travel in clear")
        return self

    def settings(self) -> WebhookSettings:
        return WebhookSettings(
            self.url.get_secret_value(), self.token.get_secret_value() if self.token else None
        )
