"""The [retention] section."""

from typing import Annotated

from pydantic import Field

from groundwatch.config.section import ConfigSection
from groundwatch.core.times import HOUR_S
from groundwatch.storage.retention import Retention

Days = Annotated[float, Field(gt=0, le=36_500)]


class RetentionConfig(ConfigSection):
    waveform_days: Days = Retention.waveform_days
    exceedance_days: Days | None = Retention.exceedance_days
    exceedance_margin_s: float = Field(default=Retention.exceedance_margin_s, ge=0, le=HOUR_S)
    second_level_days: Days = Retention.second_level_days
    min_free_gb: float = Field(default=Retention.min_free_gb, ge=0)
    # The analysis itself looks back on the latest events.
    other_event_days: Annotated[float, Field(ge=1, le=36_500)] | None = Retention.other_event_days

    def settings(self) -> Retention:
        return Retention(**self.model_dump())
