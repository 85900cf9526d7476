"""The [hub] section."""

from pathlib import Path

from pydantic import Field

from groundwatch.config.section import ConfigPath, Section


class HubConfig(Section):
    data_dir: ConfigPath = Field(default=Path("data"), validate_default=True)
    listen: str = Field(default="tcp://127.0.0.1:5555", pattern=r"^tcp://.+:\d{1,5}$")
