"""Where each channel has got to, so that no time is sent twice."""

import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.times import EARLIEST_CLOCK_NS, HOUR_NS, MINUTE_NS, SECOND_NS

_log = logging.getLogger(__name__)

FAR_BACK_NS = MINUTE_NS
"""A channel whose time goes back further than this has had its clock corrected."""
_SPLICE_GAP_SAMPLES = 2
_LEAP_NS = HOUR_NS
_KEPT_LEAPS = 10
_VERSION = 2
"""Version 1 had no leaps."""
_Time = Annotated[int, Field(ge=0, lt=2**63)]


class Timeline:
    """Tracks the end of each channel's spooled and delivered samples, and cuts repeats from new blocks.

    `path` keeps what the hub has across restarts. Losing it costs only repeats, so it isn't synced.
    """

    def __init__(self, path: Path, notices: Remarks) -> None:
        self._path, self._notices = path, notices
        self._delivered_ns, self._leaps_ns = _read(path)
        """A leap is a long time that a channel skipped. If its clock comes back there, it had run ahead."""
        self.ends_ns = dict(self._delivered_ns)
        """By channel, the end of what is spooled. The spool moves these on as it takes blocks."""
        self._interrupted: set[str] = set()

    def fresh(self, block: Block, *, live: bool) -> Block:
        """The block less the times that have been spooled or delivered already."""
        floor_ns = self.ends_ns.get(block.channel)
        far_back = floor_ns is not None and block.start_ns < floor_ns - FAR_BACK_NS
        if far_back:
            # What the hub doesn't have may be timed in the far future, and mustn't silence the channel.
            floor_ns = self._floor_ns(block)
        if floor_ns is None:
            return block
        fresh = block.after(floor_ns)
        if fresh is not block and (live or far_back):
            self._interrupted.add(block.channel)
            self._notices.add(
                "time_overlap",
                block.channel,
                f"{block.channel} has samples up to {time_text(floor_ns)} already, and its clock says "
                f"{time_text(block.start_ns)}. New samples are left out until it has caught up",
            )
        if live and block.channel in self._interrupted:
            # Without a gap, the analysis would take the splice for ground motion.
            fresh = block.after(floor_ns + round(_SPLICE_GAP_SAMPLES * 1e9 / block.sample_rate_hz))
        if len(fresh.samples):
            self._interrupted.discard(block.channel)
        return fresh

    def delivered(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            floor_ns, leaps = self._floor_ns(block), self._leaps_ns.get(block.channel, [])
            if (
                floor_ns is None
                or floor_ns != self._delivered_ns[block.channel]
                or block.start_ns - floor_ns > _LEAP_NS
            ):
                floor_ns = EARLIEST_CLOCK_NS if floor_ns is None else floor_ns
                leaps = [each for each in leaps if each[1] <= floor_ns]
                leaps += [(floor_ns, block.start_ns)] * (block.start_ns - floor_ns > _LEAP_NS)
                self._leaps_ns[block.channel] = sorted(leaps, key=lambda each: each[0] - each[1])[
                    :_KEPT_LEAPS
                ]
                floor_ns = 0
            self._delivered_ns[block.channel] = max(block.end_ns, floor_ns)
        draft = self._path.with_suffix(".new")
        with suppress(OSError):
            note = {"version": _VERSION, "ends_ns": self._delivered_ns, "leaps_ns": self._leaps_ns}
            draft.write_text(json.dumps(note), encoding="ascii")
            draft.replace(self._path)

    def _floor_ns(self, block: Block) -> int | None:
        """Where the hub's samples before this block end."""
        for start_ns, end_ns in self._leaps_ns.get(block.channel, ()):
            if start_ns < block.end_ns and block.start_ns < end_ns - _LEAP_NS:
                return start_ns
        return self._delivered_ns.get(block.channel)


class _Note(BaseModel):
    version: Literal[1, 2]
    ends_ns: dict[str, _Time]
    leaps_ns: dict[str, list[tuple[_Time, _Time]]] = {}


def _read(path: Path) -> tuple[dict[str, int], dict[str, list[tuple[int, int]]]]:
    try:
        note = _Note.model_validate_json(path.read_bytes(), strict=True)
        return note.ends_ns, {name: each for name, each in note.leaps_ns.items() if name in note.ends_ns}
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError):
        _log.warning("%s is unreadable, so some samples may be sent twice", path)
    return {}, {}


def time_text(time_ns: int) -> str:
    return f"{datetime.fromtimestamp(max(time_ns, 0) // SECOND_NS, UTC):%Y-%m-%d %H:%M:%S} UTC"
