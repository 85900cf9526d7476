"""From the names that a user gives (a building, criteria) to what the analysis needs to know."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import pairwise

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ
from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
from groundwatch.analysis.line import Line
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.site import Building, Site, uw_site

SENTINEL_DISTANCE_FT = 40.0
"""From the track, where none is given."""
_NOT_GIVEN = Line()


@dataclass(frozen=True)
class Monitored:
    """The site, the line and all the channels that are watched together."""

    site: Site
    setups: tuple[ChannelSetup, ...]
    line: Line = _NOT_GIVEN
    """The site's by default."""
    past: tuple[ChannelSetup, ...] = ()
    """Channels' setups from before they were moved, and those of retired channels."""

    def __post_init__(self) -> None:
        if self.line is _NOT_GIVEN:
            object.__setattr__(self, "line", self.site.line())
        object.__setattr__(self, "setups", tuple(replace(each, line=self.line) for each in self.setups))

    def through(self, start_ns: int, end_ns: int) -> Iterator[tuple[int, int, "Monitored"]]:
        """Splits a period wherever a channel moved. Each part has the channels where they stood then.

        A channel that is still configured has today's calibration, and without a stay then, today's place.
        """
        moves_ns = {time_ns for each in self.past for time_ns in each.stay_ns if start_ns < time_ns < end_ns}
        for first_ns, last_ns in pairwise([start_ns, *sorted(moves_ns), end_ns]):
            then = {each.channel: each for each in self.past if each.stays_during(first_ns, last_ns)}
            setups = [
                replace(then.pop(each.channel, each), sensor=each.sensor, instrument=each.instrument)
                for each in self.setups
            ]
            yield first_ns, last_ns, replace(self, setups=(*setups, *then.values()), past=())


def channel_setup(
    channel: str,
    sensor: Sensor,
    building: str | None,
    criteria: Sequence[str] = (),
    *,
    site: Site | None = None,
    vertical: bool = True,
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ,
    window_s: float | None = None,
    zone: tzinfo = UTC,
    place: Place | None = None,
    sentinel: bool = False,
) -> ChannelSetup:
    """Describes a channel for an `Analyzer`: its sensor, where it stands and what judges it.

    Args:
        channel: Its name, which its events carry.
        sensor: Its calibration.
        building: A building's id, such as "wilcox", or None. It gives the place, threshold and prediction.
        criteria: Ids of limits, such as "vc-c" or "threshold". With none, the building's threshold judges.
            Your own limit on all vibration is "vdb:42" for all of `range_hz`, or "vdb:4-8:48,63:40" by band.
        site: The buildings to choose from. The University of Washington's by default.
        vertical: Whether it measures up and down. A building's threshold judges only such channels.
        range_hz: The lowest and highest third-octave band, in Hz. A criterion's bands are added.
        window_s: A fixed length for the passage window, in seconds.
        zone: The site's time zone, for limits that hold by day or by night.
        place: Its chainage and distance from the track in feet, where they aren't the building's.
        sentinel: Whether it stands beside the track, to warn of trains that approach.

    Returns:
        The value to give to `Analyzer`.

    Raises:
        AnalysisError: The building or a criterion isn't known.

    Example:
        >>> from groundwatch import Sensor, channel_setup
        >>> setup = channel_setup("floor", Sensor("velocity", 28.8), "wilcox", ["vc-d"], range_hz=(4, 80))
        >>> [criterion.id for criterion in setup.criteria]
        ['vc-d']
    """
    site = site or uw_site()
    found = None if building is None else site.building(building)
    wanted = criteria or ([THRESHOLD] if found and found.threshold_vdb else [])
    ids = dict.fromkeys(name.strip().lower() for name in wanted)
    return ChannelSetup(
        channel,
        sensor,
        building=found.id if found else None,
        criteria=tuple(_criterion(criterion_id, found, range_hz) for criterion_id in ids),
        predicted_vdb=(site.predicted_vdb(found.id) or None) if found else None,
        vertical=vertical,
        range_hz=range_hz,
        window_s=window_s,
        zone=zone,
        place=place or (place_of(found) if found else None),
        sentinel=sentinel,
    )


def place_of(building: Building) -> Place | None:
    if building.chainage_ft is None or building.offset_ft is None:
        return None
    return Place(building.chainage_ft, math.hypot(building.offset_ft, building.depth_ft or 0.0))


def _criterion(criterion_id: str, building: Building | None, range_hz: tuple[float, float]) -> Criterion:
    if criterion_id != THRESHOLD:
        return standard_criterion(criterion_id, range_hz)
    if building is None:
        raise AnalysisError(f"the criterion {THRESHOLD!r} is a building's own limit: name the building too")
    if not building.threshold_vdb:
        raise AnalysisError(f"the site's tables give no threshold for {building.id}")
    return building_threshold(building.name, building.threshold_vdb)
