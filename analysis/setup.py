"""What the analysis is told about a channel."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

from analysis.bands import DEFAULT_RANGE_HZ, bands_between, rate_supports
from analysis.criteria import Criterion
from analysis.levels import Spectrum
from analysis.sensor import Sensor


@dataclass(frozen=True)
class ChannelSetup:
    channel: str
    sensor: Sensor
    building: str | None = None
    criteria: tuple[Criterion, ...] = ()
    predicted_vdb: Spectrum | None = None
    """One train's predicted level here. It also helps to tell trains from other events."""
    vertical: bool = True
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ
    window_s: float = 9.0
    """The passage window: train length / speed, or up to 16 s far from the line."""
    zone: tzinfo = UTC
    """The site's time zone, for criteria that hold by day or by night."""

    def bands_hz(self, sample_rate_hz: float) -> tuple[float, ...]:
        """The bands of `range_hz` and of the criteria, less those beyond the sensor or the sample rate."""
        wanted = [*self.range_hz, *(band for criterion in self.criteria for band in criterion.limit_vdb)]
        return tuple(
            band
            for band in bands_between(max(min(wanted), 1.0), min(max(wanted), 400.0))
            if self.sensor.covers(band) and rate_supports(sample_rate_hz, band)
        )
