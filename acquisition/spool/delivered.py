"""Where each channel's samples at the hub end, kept across restarts."""

import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from acquisition.block import Block

_log = logging.getLogger(__name__)
_VERSION = 1


class DeliveredEnds:
    """Losing the file costs only repeats, which the hub drops, so it is neither synced nor essential."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.ends_ns: dict[str, int] = {}
        try:
            match json.loads(path.read_bytes()):
                case {"version": version, "ends_ns": dict(ends_ns)} if version == _VERSION:
                    self.ends_ns = {name: end for name, end in ends_ns.items() if type(end) is int}
        except FileNotFoundError:
            pass
        except (OSError, ValueError):
            _log.warning("%s is unreadable, so some samples may be sent twice", path)

    def advance(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self.ends_ns[block.channel] = max(block.end_ns, self.ends_ns.get(block.channel, 0))
        draft = self._path.with_suffix(".new")
        with suppress(OSError):
            draft.write_text(json.dumps({"version": _VERSION, "ends_ns": self.ends_ns}), encoding="ascii")
            draft.replace(self._path)
