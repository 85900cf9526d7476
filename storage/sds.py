"""Where a channel's day files lie, after the SeisComP Data Structure (SDS)."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Self

DAY_NS = 86_400 * 10**9

_EPOCH = date(1970, 1, 1)
_SEED_ID = re.compile(r"([A-Z0-9]{1,2})\.([A-Z0-9]{1,8})\.([A-Z0-9]{0,2})\.([A-Z0-9]{3})")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|COM\d|LPT\d")


@dataclass(frozen=True)
class SdsName:
    network: str
    station: str
    location: str
    channel: str

    @classmethod
    def of(cls, channel_id: str) -> Self:
        """A SEED id keeps its codes. Any other id gets a hash as its location.

        So no two ids share a file, even where file names ignore case, and none can leave the folder.
        """
        seed = _SEED_ID.fullmatch(channel_id)
        if seed and not _WINDOWS_DEVICE.fullmatch(seed[2]):
            return cls(*seed.groups())
        station = re.sub(r"[^A-Z0-9]", "", channel_id.upper())[:8]
        if not station or _WINDOWS_DEVICE.fullmatch(station):
            station += "X"
        digest = hashlib.sha256(channel_id.encode(errors="backslashreplace")).hexdigest()
        return cls("XX", station, digest[:8].upper(), "XXX")

    def day_file(self, folder: Path, day: int) -> Path:
        """The file for a UTC day, counted from 1970."""
        when = _EPOCH + timedelta(days=day)
        return folder / self._pattern(f"{when:%Y}", f"{when:%j}")

    def days(self, folder: Path) -> list[int]:
        """The days that have a file, in order."""
        names = (
            path.name.split(".") for path in folder.glob(self._pattern("[12]" + "[0-9]" * 3, "[0-9]" * 3))
        )
        return sorted((date(int(year), 1, 1) - _EPOCH).days + int(day) - 1 for *_, year, day in names)

    def _pattern(self, year: str, day: str) -> str:
        name = f"{self.network}.{self.station}.{self.location}.{self.channel}.D.{year}.{day}"
        return f"{year}/{self.network}/{self.station}/{self.channel}.D/{name}"
