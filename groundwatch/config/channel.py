"""The [[channels]] tables."""

import time
from dataclasses import fields, replace
from datetime import date, datetime, tzinfo
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ, WIDEST_RANGE_HZ
from groundwatch.analysis.channel_setup import ALWAYS_NS, LONGEST_TRAIN_S, ChannelSetup, Place
from groundwatch.analysis.sensor import Instrument
from groundwatch.config.link import Name
from groundwatch.config.sensor import SensorConfig
from groundwatch.core.errors import AnalysisError
from groundwatch.core.times import site_time_ns
from groundwatch.monitor.monitored import SENTINEL_DISTANCE_FT, channel_setup
from groundwatch.predict.site import Site

Band = Annotated[float, Field(ge=WIDEST_RANGE_HZ[0], le=WIDEST_RANGE_HZ[1])]

Detail = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=200)]


class ChannelConfig(SensorConfig):
    """One channel: its sensor, where it stands, and the limits that judge it."""

    id: Name
    building: str | None = None
    building_since: datetime | None = None
    """When it came to this building, where that wasn't at the restart that brought the change."""
    criteria: tuple[str, ...] = ()
    limits_since: datetime | None = None
    """From when its limits hold, where that isn't the restart that brought them."""
    vertical: bool = True
    range_hz: tuple[Band, Band] = DEFAULT_RANGE_HZ
    window_s: float | None = Field(default=None, ge=1, le=LONGEST_TRAIN_S)
    sentinel: bool = False
    chainage_ft: float | None = None
    """The channel's place, where it isn't its building's."""
    distance_ft: PositiveFloat = SENTINEL_DISTANCE_FT
    model: Detail | None = None
    serial_number: Detail | None = None
    calibrated_on: date | None = None
    certificate: Detail | None = None
    calibration_due: date | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.range_hz[0] > self.range_hz[1]:
            raise ValueError("range_hz takes the lowest band first")
        if self.building_since and not 1970 <= self.building_since.year <= 2100:
            raise ValueError("building_since must lie in the years 1970 to 2100")
        if self.calibrated_on and self.calibration_due and self.calibration_due <= self.calibrated_on:
            raise ValueError("calibration_due must be after calibrated_on")
        if self.chainage_ft is None and (self.sentinel or "distance_ft" in self.model_fields_set):
            raise ValueError(
                "give chainage_ft or chainage_m, the position along the line, with sentinel or a distance"
            )
        return self

    def setup(self, site: Site, zone: tzinfo, limits_since: datetime | None = None) -> ChannelSetup:
        """The channel as the analysis takes it.

        `limits_since` is the site's, used if the channel has none.
        """
        setup = channel_setup(
            self.id,
            self.sensor(),
            self.building,
            self.criteria,
            site=site,
            zone=zone,
            place=None if self.chainage_ft is None else Place(self.chainage_ft, self.distance_ft),
            **self.model_dump(include={"vertical", "range_hz", "window_s", "sentinel"}),
        )
        details = self.model_dump(include={each.name for each in fields(Instrument)})
        setup = replace(setup, instrument=Instrument(**details))
        if since := self.limits_since or limits_since:
            if not 0 <= (since_ns := site_time_ns(since, zone)) <= time.time_ns():
                raise AnalysisError(
                    f"limits_since must lie between 1970 and now, not on {since:%Y-%m-%d}. Enter new limits "
                    "once they hold"
                )
            setup = replace(setup, limits_since_ns=since_ns)
        if self.building_since is None:
            return setup
        return replace(setup, stay_ns=(site_time_ns(self.building_since, zone), ALWAYS_NS[1]))
