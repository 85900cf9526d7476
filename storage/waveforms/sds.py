"""SEED codes for channel ids, and where day files lie in the SeisComP Data Structure (SDS)."""

import json
import re
import string
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import product
from pathlib import Path

from groundwatch.core.durable import replacing
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS

ARCHIVE_VERSION = 2
"""The format version of the whole archive, journals included. It is kept in `CODES_FILE`.

Version 2 adds the late journal. An archive is marked so only while that may hold samples, since version 1
would overlook them.
"""
CODES_FILE = "channels.json"
KEPT_FOLDER = "kept"

_EPOCH = date(1970, 1, 1)
_SEED_ID = re.compile(r"[A-Z0-9]{1,2}\.(?P<station>[A-Z0-9]{1,5})\.[A-Z0-9]{0,2}\.[A-Z0-9]{3}")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|COM\d|LPT\d")
_ALPHABET = string.digits + string.ascii_uppercase
_BAND_CODES = ((1000, "F"), (250, "C"), (80, "H"), (10, "B"), (0, "M"))
"""The lowest sample rate of each, as SEED names the bands."""


@dataclass(frozen=True)
class DayFile:
    channel: str
    seed_id: str
    day: int
    """The UTC day, counted from 1970."""
    path: Path

    @property
    def date(self) -> date:
        return _EPOCH + timedelta(days=self.day)

    @property
    def end_ns(self) -> int:
        return (self.day + 1) * DAY_NS


class Sds:
    """An archive's two SDS trees: whole days, and under `kept` what is left of expired days."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._version = 1
        self._codes = self._load()

    def channels(self) -> list[str]:
        return list(self._load() | self._codes)

    def seed_id(self, channel: str) -> str | None:
        """NETWORK.STATION.LOCATION.CHANNEL, once the channel has had samples."""
        # Another process may have added it since.
        return self._codes.get(channel) or self._load().get(channel)

    def assign(self, rates_hz: Mapping[str, float]) -> None:
        """Gives codes, for good, to those of these channels that have none. For the writer only."""
        if rates_hz.keys() <= self._codes.keys():
            return
        codes = self._load() | self._codes
        if not codes and any(self._folder.glob("**/*.D")):
            raise self._missing()
        taken = set(codes.values())
        for channel, rate_hz in rates_hz.items():
            if channel not in codes:
                codes[channel] = next(each for each in _candidates(channel, rate_hz) if each not in taken)
                taken.add(codes[channel])
        self._save(codes, self._version)

    def mark_version(self, version: int) -> None:
        """Stores the archive's format version. For the writer only."""
        if version != self._version:
            self._save(self._load() | self._codes, version)

    def _save(self, codes: dict[str, str], version: int) -> None:
        with replacing(self._folder / CODES_FILE) as file:
            file.write(json.dumps({"version": version, "channels": codes}, indent=1).encode())
        self._codes, self._version = codes, version

    def day_file(self, channel: str, day: int, *, kept: bool) -> DayFile:
        if not (seed_id := self.seed_id(channel)):
            raise self._missing()
        when = _EPOCH + timedelta(days=day)
        folder = _channel_folder(self._root(kept) / str(when.year), seed_id)
        return DayFile(channel, seed_id, day, folder / f"{seed_id}.D.{when:%Y.%j}")

    def days(self, channel: str, *, kept: bool) -> list[int]:
        """The days that have a file, in order."""
        if not (seed_id := self.seed_id(channel)):
            return []
        days = []
        for year in self._root(kept).glob("[12][0-9][0-9][0-9]"):
            prefix, new_year = f"{seed_id}.D.{year.name}.", (date(int(year.name), 1, 1) - _EPOCH).days
            with suppress(FileNotFoundError, NotADirectoryError):
                endings = [
                    path.name.removeprefix(prefix) for path in _channel_folder(year, seed_id).iterdir()
                ]
                days += [new_year + int(ending) - 1 for ending in endings if re.fullmatch("[0-9]{3}", ending)]
        return sorted(days)

    def _missing(self) -> InputError:
        return InputError(
            f"{self._folder / CODES_FILE} is missing or incomplete, so the waveforms beside it can't be told "
            "apart: put it back from a backup, or move its folder away"
        )

    def _root(self, kept: bool) -> Path:
        return self._folder / KEPT_FOLDER if kept else self._folder

    def _load(self) -> dict[str, str]:
        path = self._folder / CODES_FILE
        try:
            version, codes, intact = _parsed(path.read_bytes())
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError):
            intact = False
        if not intact:
            raise InputError(f"{path} is damaged: put it back from a backup, or move its folder away")
        if version > ARCHIVE_VERSION:
            raise InputError(
                f"{path} has archive version {version}, and this groundwatch knows versions up to "
                f"{ARCHIVE_VERSION}: upgrade groundwatch. The archive was not changed"
            )
        self._version = max(self._version, version)
        return codes


@lru_cache(maxsize=1)
def _parsed(contents: bytes) -> tuple[int, dict[str, str], bool]:
    """The version, the codes, which are not to be changed, and whether they are valid."""
    document = json.loads(contents)
    version = int(document["version"])
    codes = dict(document["channels"]) if version <= ARCHIVE_VERSION else {}
    return version, codes, all(map(_is_seed_id, codes.values())) and len(set(codes.values())) == len(codes)


def _channel_folder(year: Path, seed_id: str) -> Path:
    network, station, _, channel = seed_id.split(".")
    return year / network / station / f"{channel}.D"


def _is_seed_id(text: str) -> bool:
    found = _SEED_ID.fullmatch(text)
    return found is not None and not _WINDOWS_DEVICE.fullmatch(found["station"])


def _candidates(channel: str, rate_hz: float) -> Iterator[str]:
    """Codes in order of preference. XX is the network for unregistered data, and Y any kind of instrument."""
    if _is_seed_id(channel):
        yield channel
    parts = re.fullmatch(r"(.*?)(?:[._ -]([XYZNE123]))?", channel.upper(), re.DOTALL)
    assert parts
    station = re.sub("[^A-Z0-9]", "", parts[1])[:5] or "X"
    code = next(band for lowest_hz, band in _BAND_CODES if rate_hz >= lowest_hz) + "Y" + (parts[2] or "Z")
    others = (station[:3] + "".join(ending) for ending in product(_ALPHABET, repeat=2))
    for name in (station, f"{station[:4]}X", *others):
        yield from filter(_is_seed_id, (f"XX.{name}.{a}{b}.{code}" for a, b in product(_ALPHABET, repeat=2)))
