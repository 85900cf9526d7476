"""When a file began, from a date in its header or its name."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo

from groundwatch.acquisition.files.stretch import Stretch
from groundwatch.core.times import to_datetime, to_ns

_STAMP = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[T_ -]{0,2}"
    r"(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?!\d)(Z(?![A-Za-z]))?"
)


def starting_at_second(stretch: Stretch, moment: datetime) -> Stretch:
    """The stretch with a start that is known only to the second."""
    moved = stretch.moved_to(to_ns(moment), "utc" if moment.tzinfo else "local")
    return replace(moved, time_error_s=1.0)


def with_clock(stretch: Stretch, zone: tzinfo | None) -> Stretch:
    """Takes a missing start from a name such as 20250301_120000.wav, and puts local times in their zone."""
    starts_at_zero = stretch.timing in ("none", "elapsed") and abs(stretch.start_ns) < 1e9
    if starts_at_zero and (stamp := _STAMP.search(stretch.path.name)):
        with suppress(ValueError):  # digits that are no date
            text = "{}-{}-{}T{}:{}:{}{}".format(*stamp.groups(""))
            stretch = starting_at_second(stretch, datetime.fromisoformat(text))
    if zone and stretch.timing == "local":
        return stretch.moved_to(to_ns(to_datetime(stretch.start_ns).replace(tzinfo=zone)), "utc")
    return stretch
