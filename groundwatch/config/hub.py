"""The [hub] section: the data folder, and the link to the stations."""

from pathlib import Path

from pydantic import Field

from groundwatch.config.link import LinkConfig
from groundwatch.config.section import ConfigPath


class HubConfig(LinkConfig):
    data_dir: ConfigPath = Field(default=Path("data"), validate_default=True)
