"""What the analysis is told about a channel."""

from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ, bands_between, rate_supports
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.line import Line
from groundwatch.analysis.sensor import UNKNOWN_INSTRUMENT, Instrument, Sensor
from groundwatch.core.units import FT_S_PER_MPH

USUAL_WINDOW_S = 9.0
"""Four cars at 30 mph take 8.63 s to pass (UW report, chapter 9)."""
SHORTEST_TRAIN_S, LONGEST_TRAIN_S = 1.5, 1200.0
"""A tram at speed, and a long freight train at a crawl."""
USUAL_LONGEST_S = 120.0
"""A rise that lasts longer becomes the trigger's background."""
_SHORTEST_FAR_S = 5.0
"""Far from the track only the top of a passage stands out."""
ALWAYS_NS = (-(2**62), 2**63 - 1)


@dataclass(frozen=True)
class Place:
    """Where a sensor is, relative to the track."""

    chainage_ft: float
    """Position along the line."""
    distance_ft: float
    """Straight distance to the track."""


@dataclass(frozen=True)
class DatedLimits:
    """The criteria that hold for a time."""

    criteria: tuple[Criterion, ...]
    since_ns: int = ALWAYS_NS[0]
    until_ns: int = ALWAYS_NS[1]


@dataclass(frozen=True)
class ChannelSetup:
    """All that the analysis needs to know of one channel: its sensor, limits, bands and place."""

    channel: str
    sensor: Sensor
    building: str | None = None
    criteria: tuple[Criterion, ...] = ()
    predicted_vdb: Spectrum | None = None
    """One train's predicted level here. It also helps to tell trains from other events."""
    vertical: bool = True
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ
    window_s: float | None = None
    """A fixed passage window. Otherwise it is train length / speed where those are known, or else 9 s."""
    zone: tzinfo = UTC
    """The site's time zone, for criteria that hold by day or by night."""
    place: Place | None = None
    """With a place, the channel takes part in following trains along the line."""
    sentinel: bool = False
    """The sensor is beside the track outside the campus, to warn of approaching trains."""
    stay_ns: tuple[int, int] = ALWAYS_NS
    """From when and until when the channel is in this building. Only a hub's record narrows it."""
    line: Line = field(default_factory=Line)
    """The railway. Its trains' lengths and speeds tell how long a passage can last."""
    instrument: Instrument = UNKNOWN_INSTRUMENT
    limits_since_ns: int | None = None
    """From when `criteria` hold, where the configuration says so."""
    limits: tuple[DatedLimits, ...] = ()
    """The history of its limits, in order. Only a hub's record has one: otherwise `criteria` always hold."""

    def limits_at(self, time_ns: int) -> DatedLimits:
        found = (each for each in self.limits if time_ns < each.until_ns)
        return next(found, None) or DatedLimits(self.criteria)

    def at(self, time_ns: int) -> "ChannelSetup":
        """This setup, with the criteria that held at that time."""
        criteria = self.limits_at(time_ns).criteria
        return self if criteria == self.criteria else replace(self, criteria=criteria)

    @property
    def durations_s(self) -> tuple[float, float]:
        """The shortest and longest time that a train can stay within 6 dB of its peak here.

        A channel with no place gets the range of all trains.
        """
        if not self.place:
            return SHORTEST_TRAIN_S, LONGEST_TRAIN_S
        vehicle, distance_ft = self.line.vehicle, self.place.distance_ft
        slowest, fastest = (each * FT_S_PER_MPH for each in self.line.speed_range_mph)
        shortest_s = max(1.2 * vehicle.width_ft(1, distance_ft) / fastest, SHORTEST_TRAIN_S)
        # A train may brake, or be longer than usual. Distance alone makes no long passage that stands out.
        longest_s = max(2 * vehicle.length_ft(None) / slowest, self.usual_window_s * 1.5, USUAL_LONGEST_S)
        return min(shortest_s, _SHORTEST_FAR_S), min(longest_s, LONGEST_TRAIN_S)

    @property
    def takes_long_trains(self) -> bool:
        return self.durations_s[1] > USUAL_LONGEST_S

    def within_stay(self, start_ns: int, end_ns: int) -> tuple[int, int]:
        return max(start_ns, self.stay_ns[0]), min(end_ns, self.stay_ns[1])

    def stays_during(self, start_ns: int, end_ns: int) -> bool:
        return start_ns < self.stay_ns[1] and end_ns > self.stay_ns[0]

    @property
    def usual_window_s(self) -> float:
        return USUAL_WINDOW_S if self.window_s is None else self.window_s

    def bands_hz(self, sample_rate_hz: float) -> tuple[float, ...]:
        """The bands of `range_hz` and of the criteria, less those beyond the sensor or the sample rate."""
        wanted = [*self.range_hz, *(band for criterion in self.criteria for band in criterion.limit_vdb)]
        return tuple(
            band
            for band in bands_between(max(min(wanted), 1.0), min(max(wanted), 400.0))
            if self.sensor.covers(band) and rate_supports(sample_rate_hz, band)
        )
