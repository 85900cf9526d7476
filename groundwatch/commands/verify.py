"""`groundwatch verify`: recompute a bundle of evidence from its raw samples."""

import argparse
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from groundwatch.analysis.display import SIMULATED
from groundwatch.analysis.wording import verdict_sentence
from groundwatch.core.errors import InputError
from groundwatch.core.times import to_datetime
from groundwatch.monitor.evidence.bundle import RESULTS, fingerprint, unpacked
from groundwatch.monitor.evidence.contents import Background, StatedResults, Testimony, loaded
from groundwatch.monitor.evidence.recomputing import TOLERANCE_DB, from_nothing, with_stated_ambient
from groundwatch.storage.waveforms.miniseed import Records

NO_MATCH = 1
_MOST_SHOWN = 8
_EXTENTS = {
    "whole": "levels, ambient, bounds, verdict and confirmation recomputed",
    "window": "levels and verdict recomputed; ambient and confirmation as stated",
    "none": "not checked, since its samples had expired",
}


@dataclass(frozen=True)
class ChannelCheck:
    channel: str
    event_id: str
    standing: str
    recomputed: str
    """A key of `_EXTENTS`."""
    differences: tuple[str, ...]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bundle", type=Path, metavar="BUNDLE", help="an event's ZIP file, or the same unpacked"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.epilog = f"It exits with 0 if all matches, {NO_MATCH} if not, and 2 if the file is no bundle."


def _check(testimony: Testimony, background: Background | None, files: Mapping[str, bytes]) -> ChannelCheck:
    event, setup = testimony.event, testimony.setup
    identity = event.channel, event.id, event.standing
    if not testimony.samples_file:
        return ChannelCheck(*identity, "none", ())
    try:
        blocks = list(Records.found_in(files[testimony.samples_file]).blocks(event.channel))
        if background:
            differences = from_nothing(event, setup, blocks, background).differences
        else:
            differences = with_stated_ambient(event, setup, blocks).differences
    except (InputError, ValueError, LookupError, ArithmeticError, MemoryError) as error:
        differences = (f"it can't be recomputed from what is stated ({type(error).__name__}: {error})",)
    if setup.sensor.calibration_id != event.calibration_id:
        differences += ("the calibration's figures are not those that its id stands for",)
    return ChannelCheck(*identity, "whole" if background else "window", differences)


def _checks(stated: StatedResults, files: Mapping[str, bytes]) -> list[ChannelCheck]:
    first, *others = stated.testimonies
    if not first.samples_file:
        raise InputError("the bundle has no samples of its event")
    return [_check(first, stated.background, files), *(_check(each, None, files) for each in others)]


def _lines(stated: StatedResults, checks: list[ChannelCheck]) -> Iterator[str]:
    first = stated.testimonies[0]
    moment = to_datetime(first.event.centre_ns).astimezone(first.setup.zone)
    yield f"{first.place_name}, {moment:%Y-%m-%d %H:%M:%S %Z}, event {first.event.id}"
    if not checks[0].differences:
        yield verdict_sentence(first.event)
    if stated.simulated:
        yield SIMULATED
    yield f"Bundled by groundwatch {stated.groundwatch_version}, and checked by {version('groundwatch')}."
    yield ""
    for check in checks:
        outcome = "DIFFERS" if check.differences else check.standing.replace("_", " ")
        yield f"{check.channel}: {outcome}; {_EXTENTS[check.recomputed]}"
        yield from (f"  {each}" for each in check.differences[:_MOST_SHOWN])
    yield ""


def run(arguments: argparse.Namespace) -> int:
    files, changes = unpacked(arguments.bundle)
    stated = None if changes else loaded(files.get(RESULTS, b""), f"{arguments.bundle}: {RESULTS}")
    checks = _checks(stated, files) if stated else []
    matches = not changes and not any(each.differences for each in checks)
    if arguments.json:
        found = {"changes": changes, "fingerprint": fingerprint(files), "channels": list(map(asdict, checks))}
        print(json.dumps({"matches": matches, **found}))
        return 0 if matches else NO_MATCH
    for line in _lines(stated, checks) if stated else (f"{each}." for each in changes):
        print("".join(each if each.isprintable() or each == "\xa0" else "?" for each in line))
    if matches:
        print(f"MATCH: no file has changed, and the samples give the stated levels to {TOLERANCE_DB:g} dB.")
        print(f"Fingerprint: {fingerprint(files)}")
        return 0
    print(f"NO MATCH: {'the bundle has been changed' if changes else 'the samples give other results'}.")
    return NO_MATCH
