"""The configuration file as a whole."""

import difflib
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any, get_args
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from groundwatch.analysis.display import Display, Units
from groundwatch.config.channel import ChannelConfig
from groundwatch.config.health import HealthConfig
from groundwatch.config.http import HttpConfig
from groundwatch.config.hub import HubConfig
from groundwatch.config.influxdb import InfluxConfig
from groundwatch.config.line import LineConfig
from groundwatch.config.mail import MailConfig
from groundwatch.config.metric_keys import as_written, twin_of
from groundwatch.config.reports import ReportsConfig
from groundwatch.config.retention import RetentionConfig
from groundwatch.config.section import ConfigSection
from groundwatch.config.site import SiteConfig
from groundwatch.config.station import StationConfig
from groundwatch.config.vehicles import VehiclesConfig
from groundwatch.config.webhook import WebhookConfig
from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.core.text.encoding import decode
from groundwatch.monitor.health.settings import HealthSettings
from groundwatch.monitor.monitored import Monitored

_LARGEST_BYTES = 10 * 10**6
_MOST_PROBLEMS = 20


class Config(ConfigSection):
    """The whole configuration, with a field for each section. One file can hold a hub, a station or both."""

    timezone: ZoneInfo = ZoneInfo("America/Los_Angeles")
    units: Units = "us"
    simulated: bool | None = None
    """Pages, mails and reports then say so. By default, when this file's station has only the simulator."""
    station: StationConfig | None = None
    hub: HubConfig = Field(default={}, validate_default=True)
    http: HttpConfig = HttpConfig()
    influxdb: InfluxConfig | None = None
    mail: MailConfig | None = None
    webhook: WebhookConfig | None = None
    vehicles: VehiclesConfig | None = None
    reports: ReportsConfig = Field(default=ReportsConfig(), validate_default=True)
    retention: RetentionConfig = RetentionConfig()
    health: HealthConfig = HealthConfig()
    site: SiteConfig = SiteConfig()
    line: LineConfig = LineConfig()
    channels: tuple[ChannelConfig, ...] = ()

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: tuple[ChannelConfig, ...]) -> tuple[ChannelConfig, ...]:
        if repeated := [
            each for each, count in Counter(channel.id for channel in channels).items() if count > 1
        ]:
            raise ValueError(f"{repeated[0]} is given more than once")
        return channels

    @field_validator("reports")
    @classmethod
    def _can_be_mailed(cls, reports: ReportsConfig, info: ValidationInfo) -> ReportsConfig:
        if info.data.get("units") == "metric" and "paper" not in reports.model_fields_set:
            reports = reports.model_copy(update={"paper": "a4"})
        # A [mail] section with a fault of its own is missing from the data, and is reported by itself.
        if (reports.daily or reports.monthly) and info.data.get("mail", "faulty") is None:
            raise ValueError("scheduled reports are mailed, so they need a [mail] section")
        return reports

    def display(self) -> Display:
        sources = self.station.sources if self.station else ()
        made_up = bool(sources) and all(each.type == "simulator" for each in sources)
        return Display(
            self.units, self.line.directions, made_up if self.simulated is None else self.simulated
        )

    def health_settings(self) -> HealthSettings:
        return HealthSettings(
            **self.health.model_dump(exclude={"heartbeat_url", "heartbeat_s"}),
            noise_floor_since={channel.id: channel.floor_since for channel in self.channels},
            data_dir=self.hub.data_dir,
            min_free_gb=self.retention.min_free_gb,
            influxdb=bool(self.influxdb),
            mail_zone=self.timezone if self.mail else None,
            secrets=tuple(self.secrets()),
            webhook=bool(self.webhook and self.webhook.faults),
        )

    def monitored(self) -> Monitored:
        """Reads the site's tables."""
        site, setups = self.site.load(), []
        for number, channel in enumerate(self.channels, 1):
            try:
                setups.append(channel.setup(site, self.timezone, self.site.limits_since))
            except AnalysisError as error:
                raise InputError(f"channels[{number}] ({channel.id}): {error}") from None
        return Monitored(site, tuple(setups), self.line.line(site))


def load_config(path: Path) -> Config:
    with path.open("rb") as file:
        data = file.read(_LARGEST_BYTES + 1)
    if len(data) > _LARGEST_BYTES:
        raise InputError(
            f"{path} is over {_LARGEST_BYTES // 10**6} MB, which is too large for a configuration"
        )
    text = decode(data, str(path))
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}{_toml_hint(str(error), text)}") from None
    return checked_config(tables, str(path), path.absolute().parent)


def checked_config(tables: dict[str, Any], name: str, folder: Path) -> Config:
    """Validates parsed TOML. `name` begins each error message, and relative paths count from `folder`."""
    try:
        return Config.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        problems = [
            _problem(as_written(tables, each["loc"]), each["type"], each["msg"]) for each in error.errors()
        ]
        raise InputError("\n".join(f"{name}: {each}" for each in problems[:_MOST_PROBLEMS])) from None


def _toml_hint(message: str, text: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return ". Put a Windows path in single quotes, such as 'C:\\groundwatch\\data'"
    return '. Use straight quotation marks (")' if re.search("[“”‘’]", line) else ""


def _problem(place: tuple[int | str, ...], kind: str, message: str) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if kind == "extra_forbidden":
        alike = difflib.get_close_matches(str(place[-1]), _keys_at(Config, place[:-1]), 1)
        message = f"unknown key; did you mean {alike[0]}?" if alike else "unknown key"
    elif kind == "missing":
        message = "is missing"
    elif kind == "tuple_type":
        message = "takes a list: [a, b] for values, or [[double brackets]] around a table's name"
    return f"{key}: {message.removeprefix('Value error, ')}"


def _keys_at(annotation: Any, place: tuple[int | str, ...]) -> list[str]:
    """The keys that the table at this place may have."""
    if not (isinstance(annotation, type) and issubclass(annotation, ConfigSection)):
        return [key for inner in get_args(annotation) for key in _keys_at(inner, place)]
    for depth, part in enumerate(place, 1):
        if part in annotation.model_fields:
            return _keys_at(annotation.model_fields[str(part)].annotation, place[depth:])
    return [*annotation.model_fields, *(twin[0] for key in annotation.model_fields if (twin := twin_of(key)))]
