"""The [mail] section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alerts.mailer import MailSettings
from groundwatch.config.section import Secret, Section

Address = Annotated[str, Field(pattern=r"^[A-Za-z0-9._+'-]+@[A-Za-z0-9.-]+$")]


class MailConfig(Section):
    host: str = "127.0.0.1"
    port: int = Field(default=587, ge=1, le=65535)
    tls: Literal["none", "starttls", "tls"] = "starttls"
    username: str | None = None
    password: Secret | None = None
    sender: Address
    recipients: tuple[Address, ...] = Field(min_length=1)
    gather_s: float = Field(default=10, ge=0)
    interval_s: float = Field(default=900, ge=0)

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        if self.password and self.tls == "none":
            raise ValueError("a password needs tls = starttls or tls, or it would travel in clear")
        return self

    def settings(self) -> MailSettings:
        password = self.password.get_secret_value() if self.password else None
        return MailSettings(**self.model_dump(exclude={"password"}), password=password)
