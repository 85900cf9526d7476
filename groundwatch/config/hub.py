"""The [hub] and [http] sections."""

from pathlib import Path

from pydantic import Field

from groundwatch.config.section import ConfigPath, Section


class HubConfig(Section):
    data_dir: ConfigPath = Field(default=Path("data"), validate_default=True)
    listen: str = Field(default="tcp://127.0.0.1:5555", pattern=r"^tcp://.+:\d{1,5}$")


class HttpConfig(Section):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
