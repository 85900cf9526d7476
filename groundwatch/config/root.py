"""The configuration file as a whole."""

import tomllib
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, field_validator

from acquisition.errors import InputError
from analysis.errors import AnalysisError
from groundwatch.config.channel import ChannelConfig, LineConfig
from groundwatch.config.http import HttpConfig
from groundwatch.config.hub import HubConfig
from groundwatch.config.influxdb import InfluxConfig
from groundwatch.config.mail import MailConfig
from groundwatch.config.section import Section
from groundwatch.config.site import SiteConfig
from groundwatch.config.station import StationConfig
from groundwatch.setups import Monitored


class Config(Section):
    timezone: ZoneInfo = ZoneInfo("America/Los_Angeles")
    station: StationConfig | None = None
    hub: HubConfig = Field(default={}, validate_default=True)
    http: HttpConfig = HttpConfig()
    influxdb: InfluxConfig | None = None
    mail: MailConfig | None = None
    site: SiteConfig = SiteConfig()
    line: LineConfig = LineConfig()
    channels: tuple[ChannelConfig, ...] = ()

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: tuple[ChannelConfig, ...]) -> tuple[ChannelConfig, ...]:
        ids = [channel.id for channel in channels]
        if repeated := [each for each in ids if ids.count(each) > 1]:
            raise ValueError(f"{repeated[0]} is given more than once")
        return channels

    def monitored(self) -> Monitored:
        """Reads the site's tables."""
        site, setups = self.site.load(), []
        for number, channel in enumerate(self.channels, 1):
            try:
                setups.append(channel.setup(site, self.timezone))
            except AnalysisError as error:
                raise InputError(f"channels[{number}] ({channel.id}): {error}") from None
        return Monitored(site, tuple(setups), self.line.line())


def load_config(path: Path) -> Config:
    try:
        return Config.model_validate(
            tomllib.loads(path.read_text(encoding="utf-8-sig")), context={"folder": path.absolute().parent}
        )
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from None
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
            cause = "unknown key" if problem["type"] == "extra_forbidden" else problem["msg"]
            problems.append(f"{path}: {key.lstrip('.')}: {cause.removeprefix('Value error, ')}")
        raise InputError("\n".join(problems)) from None
