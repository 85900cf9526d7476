"""Asking a SeedLink server to go on from where the last connection stopped."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from seedlink_client import AsyncSeedLink, Protocol, SeedLinkError

from groundwatch.core.durable import replacing

_CONNECT_S = 20.0
_V3_NUMBERS = 2**24


class ResumingClient(AsyncSeedLink):
    """Asks for each station by sequence number, by time, and for new data only, until the server agrees.

    The library only logs a refusal, and then waits for records that will never come.
    """

    def __init__(
        self, host: str, port: int, numbers: Mapping[str, int], since: datetime | None, *, by_time: bool
    ) -> None:
        """`numbers` has each station's last sequence number, by NET_STA. `by_time` asks by time first."""
        super().__init__(host, port, timeout=_CONNECT_S, clientname="groundwatch")
        self._numbers, self._since, self._by_time = numbers, since, by_time

    async def _send_command(self, command: Any) -> Any:
        if command.role != "data":
            return await super()._send_command(command)
        for request in self._requests(command.stream_id):
            try:
                reply = await super()._send_command(replace(command, text=request))
            except SeedLinkError:
                # In protocol 4 a refusal is raised, and in 3 it is a reply that is false.
                if not self.is_connected:
                    raise
                continue
            if reply is None or reply:
                return reply
        raise SeedLinkError(f"it refuses every request for data of {command.stream_id}")

    def _requests(self, station: str) -> list[str]:
        v4, by_number, by_time = self.protocol is Protocol.V4, [], []
        if (number := self._numbers.get(station)) is not None:
            by_number = [f"DATA {number + 1}" if v4 else f"DATA {(number + 1) % _V3_NUMBERS:06X}"]
        if since := self._since:
            by_time = [f"DATA ALL {since:%Y-%m-%dT%H:%M:%SZ}" if v4 else f"TIME {since:%Y,%m,%d,%H,%M,%S}"]
        return [*(by_time + by_number if self._by_time else by_number + by_time), "DATA"]


def load_numbers(path: Path | None) -> dict[str, int]:
    """Each station's last sequence number. They are only hints, so a file that is unusable gives none."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        if path and (document := json.loads(path.read_bytes()))["version"] == 1:
            numbers = document["numbers"].items()
            return {station: each for station, each in numbers if isinstance(each, int) and 0 <= each < 2**64}
    return {}


def save_numbers(path: Path, numbers: dict[str, int]) -> None:
    """Saves the sequence numbers if it can. A disk that can't be written is left for the spool to report."""
    with suppress(OSError), replacing(path) as file:
        file.write(json.dumps({"version": 1, "numbers": numbers}).encode())
