"""What a station near the line tells about where a train was, and when."""

from dataclasses import dataclass

from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.events import Event
from groundwatch.analysis.line import Line

FARTHEST_TIMING_FT = 450.0
"""Further from the track, a passage is too broad to time the train."""

CERTAIN, LIKELY, POSSIBLE = 2.0, 1.5, 0.75
"""How much a sighting counts towards a run."""


@dataclass(frozen=True, eq=False)
class Sighting:
    event_id: str
    channel: str
    place: Place
    sentinel: bool
    anchor_ns: int
    time_ns: int
    sigma_s: float
    sharp: bool
    """Nothing else blurred its time and shape."""
    duration_s: float
    width_s: float
    weight: float
    roughness: str | None


def times_trains(setup: ChannelSetup) -> bool:
    return bool(
        setup.place and setup.vertical and (setup.sentinel or setup.place.distance_ft <= FARTHEST_TIMING_FT)
    )


def _roughness(over_fleet_db: float | None, impact_rate_hz: float | None, line: Line) -> str | None:
    signs = []
    if over_fleet_db is not None and over_fleet_db >= line.rough_db:
        signs.append(f"is {over_fleet_db:.0f} dB over the usual train above 30 Hz")
    if impact_rate_hz:
        signs.append(f"strikes the rail {impact_rate_hz:.1f} times a second, as a wheel flat does")
    return f"It {' and '.join(signs)}." if signs else None


def sighting_of(event: Event, setup: ChannelSetup, line: Line) -> Sighting | None:
    seen = event.detection
    # Where trains stand out clearly, one that doesn't is none.
    if (
        not seen
        or not setup.place
        or seen.likeness == "unlike"
        or (seen.clear and seen.likeness == "possible")
    ):
        return None
    certain = seen.likeness == "fits" and seen.clear
    sharp = certain and not seen.foreign_hz
    return Sighting(
        event.id,
        event.channel,
        setup.place,
        setup.sentinel,
        event.anchor_ns,
        seen.centre_ns,
        sigma_s=0.15 + 0.03 * seen.width_s if sharp else 0.5 + 0.15 * seen.duration_s,
        sharp=sharp,
        duration_s=seen.duration_s,
        width_s=seen.width_s,
        weight=CERTAIN if certain else POSSIBLE if seen.likeness == "possible" else LIKELY,
        roughness=_roughness(seen.over_fleet_db, seen.impact_rate_hz, line) if setup.sentinel else None,
    )
