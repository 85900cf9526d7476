"""The [influxdb] section."""

from pathlib import Path
from typing import Self

from pydantic import Field, HttpUrl, field_validator, model_validator

from groundwatch.config.section import ConfigPath, ConfigSection, Secret
from groundwatch.storage.influx.server import InfluxSettings


class InfluxConfig(ConfigSection):
    url: HttpUrl
    database: str = Field(default="groundwatch", min_length=1)
    """On InfluxDB 2, the bucket."""
    org: str | None = None
    token: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    ca_file: ConfigPath | None = None

    @field_validator("url")
    @classmethod
    def _holds_no_secret(cls, url: HttpUrl) -> HttpUrl:
        if url.username or url.password or url.query or url.fragment:
            raise ValueError(
                "give only the server's address; a login goes in username and password, or token"
            )
        return url

    @field_validator("ca_file")
    @classmethod
    def _exists(cls, path: Path | None) -> Path | None:
        if path and not path.is_file():
            raise ValueError(f"{path} is not a file")
        return path

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if self.token and (self.username or self.password):
            raise ValueError("give either token (InfluxDB 2) or username and password (InfluxDB 1), not both")
        if bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        if self.org and not self.token:
            raise ValueError("org is for InfluxDB 2, which also needs token")
        return self

    def settings(self) -> InfluxSettings:
        return InfluxSettings(
            url=str(self.url).rstrip("/"),
            database=self.database,
            org=self.org,
            token=self.token.get_secret_value() if self.token else None,
            username=self.username,
            password=self.password.get_secret_value() if self.password else None,
            ca_file=self.ca_file,
        )
