"""Where each channel has got to, so that no time is sent twice."""

import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.times import MINUTE_NS, SECOND_NS

_log = logging.getLogger(__name__)

FAR_BACK_NS = MINUTE_NS
"""A channel whose time goes back further than this has had its clock corrected."""
_SPLICE_GAP_SAMPLES = 2
_VERSION = 1


class Timeline:
    """`path` keeps what the hub has across restarts. Losing it costs only repeats, so it isn't synced."""

    def __init__(self, path: Path, notices: Remarks) -> None:
        self._path, self._notices = path, notices
        self._delivered_ns = _read_ends_ns(path)
        self.ends_ns = dict(self._delivered_ns)
        """The spool moves these on as it takes blocks."""
        self._interrupted: set[str] = set()

    def fresh(self, block: Block, *, live: bool) -> Block:
        """The block less the times that are taken."""
        floor_ns = self.ends_ns.get(block.channel)
        far_back = floor_ns is not None and block.start_ns < floor_ns - FAR_BACK_NS
        if far_back:
            # What the hub doesn't have may be timed in the far future, and mustn't silence the channel.
            floor_ns = self._delivered_ns.get(block.channel)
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
            self._delivered_ns[block.channel] = max(block.end_ns, self._delivered_ns.get(block.channel, 0))
        draft = self._path.with_suffix(".new")
        with suppress(OSError):
            draft.write_text(
                json.dumps({"version": _VERSION, "ends_ns": self._delivered_ns}), encoding="ascii"
            )
            draft.replace(self._path)


def _read_ends_ns(path: Path) -> dict[str, int]:
    try:
        match json.loads(path.read_bytes()):
            case {"version": version, "ends_ns": dict(ends_ns)} if version == _VERSION:
                return {name: end for name, end in ends_ns.items() if type(end) is int and 0 <= end < 2**63}
    except FileNotFoundError:
        pass
    except (OSError, ValueError):
        _log.warning("%s is unreadable, so some samples may be sent twice", path)
    return {}


def time_text(time_ns: int) -> str:
    return f"{datetime.fromtimestamp(max(time_ns, 0) // SECOND_NS, UTC):%Y-%m-%d %H:%M:%S} UTC"
