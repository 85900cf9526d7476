"""Takes one event's evidence from the record and the waveform archive."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import islice
from zoneinfo import ZoneInfo

from groundwatch.acquisition.block import Block
from groundwatch.analysis.analyzer import LONGEST_DELAY_NS, LOOK_BACK_NS, long_train_ns
from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.measurement.decision import trains_needed
from groundwatch.core.errors import InputError
from groundwatch.core.times import MINUTE_NS, to_datetime
from groundwatch.monitor.evidence.contents import FORMAT, Background, StatedResults, Testimony
from groundwatch.monitor.evidence.recomputing import from_nothing, own_period_ns
from groundwatch.monitor.limits import criterion_of, with_limits
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.stays import with_stays
from groundwatch.monitor.tracking.due_passages import earlier_periods
from groundwatch.storage.results.calibrations import Calibration, calibration_history
from groundwatch.storage.results.events import find_events, get_event, trains_beside
from groundwatch.storage.results.plans import get_plan
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.miniseed import encode
from groundwatch.storage.waveforms.sds import Sds

MOST_CHANNELS = 100
"""The most channels of a run that go into a bundle. Those with the greatest excess are taken."""
_MOST_SAMPLES = 8_000_000
_AROUND_NS = MINUTE_NS


@dataclass(frozen=True)
class Evidence:
    stated: StatedResults
    samples: dict[str, bytes]
    """miniSEED, by its name in the bundle."""


def evident_event(connection: sqlite3.Connection, event_id: str) -> Event:
    """The event with this id. Raises InputError if there is none, or if it can have no evidence."""
    if not (event := get_event(connection, event_id)):
        raise InputError(f"the record has no event {event_id[:60]!r} that still stands")
    if event.watch and not event.over_limit:
        raise InputError(f"event {event_id!r} is a rise in level that no limit judges, so it has no evidence")
    return event


def _calibration(connection: sqlite3.Connection, event: Event) -> Calibration | None:
    """The calibration of an event's time. Details filled in later count, unless of another sensor."""
    history = calibration_history(connection, event.channel)
    entries = [each for each in history if each.calibration_id == event.calibration_id]
    before = [each for each in entries if each.since_ns <= event.centre_ns]
    if not entries:
        return None
    found, *later = entries[max(len(before) - 1, 0) :]
    day = to_datetime(event.centre_ns).date()
    for each in later:
        if each.renews(found) or (each.instrument.calibrated_on or day) > day:
            break
        found = each
    return found


def _setup(connection: sqlite3.Connection, monitored: Monitored, event: Event) -> ChannelSetup | None:
    """The channel's setup as it was for this event. None if the record doesn't know its calibration."""
    stays = [each for each in (*monitored.setups, *monitored.past) if each.channel == event.channel]
    if not (setup := next((each for each in stays if each.building == event.building), None)):
        return None
    if calibration := _calibration(connection, event):
        setup = replace(setup, sensor=calibration.sensor, instrument=calibration.instrument)
    if setup.sensor.calibration_id != event.calibration_id:
        return None
    known = (*setup.at(event.centre_ns).criteria, *setup.criteria)
    criteria = tuple(criterion_of(event, each, known) for each in event.judgements)
    return replace(
        setup, criteria=criteria, range_hz=(event.bands_hz[0], event.bands_hz[-1]), line=monitored.line
    )


def _background(connection: sqlite3.Connection, event: Event, setup: ChannelSetup) -> Background:
    trains = trains_beside(connection, event.channel, event.centre_ns, later=False)
    known = Background(tuple(islice(trains, trains_needed(setup.line.confirm)))[::-1])
    if not (plan := get_plan(connection, event.run_id or "", event.channel)):
        return known
    others, earlier = (
        tuple(earlier_periods(connection, event.channel, plan, kind)) for kind in ("other", "train")
    )
    return replace(known, plan=plan, other_periods=others, train_periods=earlier)


def _blocks(archive: Archive, event: Event, before_ns: int, after_ns: int) -> list[Block]:
    """The samples about an event. Empty if they miss the event, or are more than a bundle may hold."""
    start_ns, end_ns = own_period_ns(event)
    blocks, count = [], 0
    for block in archive.read(event.channel, start_ns - before_ns, end_ns + after_ns):
        blocks.append(block)
        if (count := count + len(block.samples)) > _MOST_SAMPLES:
            return []
    return blocks if any(each.start_ns < end_ns and each.end_ns > start_ns for each in blocks) else []


def _mseed(archive: Archive, channel: str, blocks: Iterable[Block]) -> bytes:
    seed_id = Sds(archive.folder).seed_id(channel) or ""
    return b"".join(encode(block, seed_id) for block in blocks)


def gather_evidence(
    connection: sqlite3.Connection,
    archive: Archive,
    monitored: Monitored,
    event_id: str,
    zone: ZoneInfo,
    *,
    simulated: bool,
) -> Evidence:
    event = evident_event(connection, event_id)
    monitored = with_limits(connection, with_stays(connection, monitored))
    in_run = (
        find_events(connection, run_id=event.run_id, by_excess=True, limit=MOST_CHANNELS)[0]
        if event.run_id
        else []
    )
    others = sorted((each for each in in_run if each.id != event.id), key=lambda each: each.centre_ns)
    testimonies, samples, background = [], {}, None
    for number, each in enumerate([event, *others], 1):
        if not (setup := _setup(connection, monitored, each)):
            if each is event:
                raise InputError(
                    f"the record doesn't hold calibration {event.calibration_id} of {event.channel}"
                )
            continue
        blocks = _blocks(archive, each, _AROUND_NS, _AROUND_NS)
        if each is event and blocks and not event.over_limit:
            known, long_ns = _background(connection, event, setup), long_train_ns(setup)
            history = _blocks(archive, event, LOOK_BACK_NS + long_ns, LONGEST_DELAY_NS + long_ns)
            # The minutes before it may have expired, or have been measured with other settings.
            if history and not from_nothing(event, setup, history, known).differences:
                blocks, background = history, known
        name = None
        if blocks:
            plain = "".join(c if c.isascii() and (c.isalnum() or c in ".-") else "_" for c in each.channel)
            samples[name := f"samples/{number}-{plain}.mseed"] = _mseed(archive, each.channel, blocks)
        since_ns = setup.limits_at(each.centre_ns).since_ns
        place = monitored.site.buildings[setup.building].name if setup.building else setup.channel
        testimonies.append(
            Testimony(each, setup, place, None if since_ns == ALWAYS_NS[0] else since_ns, name)
        )
    stated = StatedResults(
        FORMAT, version("groundwatch"), zone.key, simulated, tuple(testimonies), background
    )
    return Evidence(stated, samples)
