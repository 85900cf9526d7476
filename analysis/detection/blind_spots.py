"""Where a channel by itself can hardly tell trains from road traffic, and what would help."""

from groundwatch.analysis.channel_setup import ChannelSetup

RAIL_FROM_HZ = 50.0
"""Road traffic and earthquakes put their energy below this band. Trains in a tunnel seldom do."""
_STRONG_WITHIN_DB = 10.0
_TEACH = "point out five trains, with analyze --examples or on their event pages"


def lacks_telling_bands(setup: ChannelSetup, bands_hz: tuple[float, ...]) -> bool:
    """Whether the predicted train is strong in the high bands, and none of those is measured."""
    if not setup.predicted_vdb or bands_hz[-1] >= RAIL_FROM_HZ:
        return False
    strong_vdb = max(setup.predicted_vdb.values()) - _STRONG_WITHIN_DB
    return any(band >= RAIL_FROM_HZ and level > strong_vdb for band, level in setup.predicted_vdb.items())


def what_would_help(setup: ChannelSetup, bands_hz: tuple[float, ...]) -> str | None:
    """Advice for the user of a channel that can hardly recognise trains, or None if it can."""
    reach = f"measures only up to {bands_hz[-1]:g} Hz"
    if lacks_telling_bands(setup, bands_hz):
        return (
            f"This sensor {reach}, and the predicted train differs from road traffic above that. Until it is "
            f"taught, it only marks possible trains. Sample at 250 Hz or more, or {_TEACH}."
        )
    if setup.predicted_vdb or setup.sentinel:
        return None
    narrow = f", and this sensor {reach}" * (bands_hz[-1] < RAIL_FROM_HZ)
    return (
        f"No train's spectrum is predicted here{narrow}. Until it is taught, a train that is like road "
        f"traffic is only marked as possible. Name a building that has a prediction, or {_TEACH}."
    )
