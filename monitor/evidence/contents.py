"""What a bundle states about an event: its results, and all that they were worked out with."""

import json
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, TypeAdapter

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import Period
from groundwatch.analysis.plans import PassagePlan
from groundwatch.core.errors import InputError

FORMAT = 1


@dataclass(frozen=True)
class Testimony:
    """The event at one channel, with the settings behind it and the name of its samples' file."""

    event: Event
    setup: ChannelSetup
    """The channel, with the calibration that measured the event and the limits that judged it."""
    place_name: str
    limits_since_ns: int | None
    samples_file: str | None
    """None where the archive no longer has samples."""


@dataclass(frozen=True)
class Background:
    """What it takes from the record, besides the samples, to recompute an event in full."""

    earlier_trains: tuple[Event, ...]
    """The channel's trains before it. Confirmation depends on whether a band repeats in them."""
    plan: PassagePlan | None = None
    """When the sensors together put the train here."""
    other_periods: tuple[Period, ...] = ()
    """Earlier events, which are left out of the ambient."""
    train_periods: tuple[Period, ...] = ()


@dataclass(frozen=True)
class StatedResults:
    """The contents of a bundle's `results.json`."""

    format: int
    groundwatch_version: str
    timezone: str
    simulated: bool
    testimonies: tuple[Testimony, ...]
    """The event itself, and then the same train at each other channel."""
    background: Background | None
    """None where the samples don't suffice to work the event's ambient out again."""


_STATED = TypeAdapter(
    tuple[StatedResults], config=ConfigDict(arbitrary_types_allowed=True, ser_json_inf_nan="constants")
)
_UNSTATED = {"zone", "limits", "limits_since_ns", "stay_ns"}


def dumped(stated: StatedResults) -> bytes:
    exclude = {0: {"testimonies": {"__all__": {"setup": _UNSTATED}}}}
    return json.dumps(json.loads(_STATED.dump_json((stated,), exclude=exclude))[0], indent=1).encode()


def loaded(contents: bytes, name: str) -> StatedResults:
    try:
        if (found := json.loads(contents)["format"]) != FORMAT:
            raise InputError(
                f"{name} has format {str(found)[:20]}, and this groundwatch knows only {FORMAT}: upgrade it"
            )
        (stated,) = _STATED.validate_json(b"[%b]" % contents)
        zone = ZoneInfo(stated.timezone)
        first, *others = (replace(each, setup=replace(each.setup, zone=zone)) for each in stated.testimonies)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OSError, RecursionError) as error:
        raise InputError(f"{name} doesn't hold results: {' '.join(str(error).split())[:200]}") from None
    return replace(stated, testimonies=(first, *others))
