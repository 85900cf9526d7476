"""What a run of the drill left behind, and how it may differ from an undisturbed run's."""

import email
import email.policy
import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from email.message import EmailMessage

import numpy as np
from numpy.typing import NDArray

from benchmarks.drill_daemon import FAULTY, RENAMED, START_NS
from benchmarks.drill_operator import text_of
from benchmarks.drill_parts import RECIPIENTS, Rig
from groundwatch.acquisition.block import Block
from groundwatch.acquisition.spool.segment import parse
from groundwatch.analysis.events import Event
from groundwatch.analysis.levels import Array
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import read_levels
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.day_file import records_within

TOLERANCE_DB = 0.1
_WITHDRAWN = "Withdrawn: you were told"
_SPECTRA = ("measured_vdb", "ambient_vdb", "train_vdb", "max_1s_vdb")


@dataclass(frozen=True)
class Record:
    """Of the samples before some time."""

    samples: dict[str, tuple[int, str]]
    """By channel: their count and their hash."""
    levels: dict[str, Array]
    events: dict[str, Event]
    influx_events: list[dict]
    influx_bands: list[dict]
    influx_seconds: dict[str, int]
    outbox: set[tuple[str, str]]
    """Recipient and Message-ID of every mail that the hub made."""
    delivered: list[EmailMessage]


def read_record(rig: Rig, end_ns: int) -> Record:
    samples, levels, events = {}, {}, {}
    with (
        closing(Archive(rig.data.waveforms_path)) as archive,
        closing(Database(rig.data.database_path)) as database,
        database.reading() as connection,
    ):
        for channel in rig.channels:
            count, digest = 0, hashlib.sha256()
            for block in archive.read(channel, START_NS, end_ns):
                count += len(block.samples)
                digest.update(block.samples.tobytes())
            samples[channel] = (count, digest.hexdigest())
            levels[channel] = np.vstack(
                [run.level_vdb for run in read_levels(connection, channel, START_NS, end_ns)]
            )
            events |= {
                each.id: each for each in channel_events(connection, channel) if each.anchor_ns < end_ns
            }
        outbox = set(
            connection.execute("SELECT recipient, message_id FROM mails WHERE message_id IS NOT NULL")
        )
    before = f"time < {end_ns} AND channel != '{FAULTY}' AND channel != '{RENAMED}'"
    seconds = rig.influx.query(f"SELECT count(vdb_63) FROM levels WHERE {before} GROUP BY channel")
    return Record(
        samples,
        levels,
        events,
        rig.influx.query(f"SELECT id, verdict FROM events WHERE withdrawn = false AND {before}"),
        rig.influx.query(
            f"SELECT id, measured_vdb, band_hz FROM event_bands WHERE withdrawn = false AND {before}"
        ),
        {row["channel"]: row["count"] for row in seconds},
        outbox,
        [
            email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
            for path in (rig.folder / "mail" / "new").iterdir()
        ],
    )


def _fingerprints(blocks: Iterable[Block]) -> NDArray[np.uint64]:
    """One number for each sample, from its time and its bits."""
    parts = [np.zeros(0, np.uint64)]
    for block in blocks:
        first = round((block.start_ns - START_NS) / 1e9 * block.sample_rate_hz)
        numbers = np.arange(first, first + len(block.samples), dtype=np.uint64)
        parts.append(numbers * np.uint64(0x9E3779B97F4A7C15) + block.samples.astype("<f4").view("<u4"))
    return np.unique(np.concatenate(parts))


def faulty_samples(rig: Rig) -> tuple[int, int, int]:
    """How many were acknowledged, and how many of those are only in the aside folder, and nowhere."""
    logs = rig.folder.glob("*.acknowledged")
    acknowledged = _fingerprints(block for path in logs for block in parse(path.read_bytes())[0])
    with closing(Archive(rig.data.waveforms_path)) as archive:
        archived = (block for each in (FAULTY, RENAMED) for block in archive.read(each, 0, 2**62))
        elsewhere = np.setdiff1d(acknowledged, _fingerprints(archived), True)
    aside = (
        block
        for path in rig.data.aside_path.rglob("*.D.*")
        for records in records_within(path, [(0, 2**62)])
        for number in range(len(records))
        for block in records[number : number + 1].blocks(FAULTY)
    )
    lost = np.setdiff1d(elsewhere, _fingerprints(aside), True)
    return len(acknowledged), len(elsewhere) - len(lost), len(lost)


def apart_db(first: object, second: object) -> float:
    """Infinite where the two don't have values in the same places."""
    one, other = np.array(first, dtype=float), np.array(second, dtype=float)
    if one.shape != other.shape or (np.isnan(one) != np.isnan(other)).any():
        return np.inf
    return float(np.nanmax(np.abs(one - other), initial=0))


def largest_difference_db(disturbed: Record, calm: Record) -> float:
    pairs = [(disturbed.levels[channel], levels) for channel, levels in calm.levels.items()]
    pairs += [
        (getattr(disturbed.events[each], spectrum), getattr(calm.events[each], spectrum))
        for each in disturbed.events.keys() & calm.events.keys()
        for spectrum in _SPECTRA
    ]
    return max(apart_db(*pair) for pair in pairs)


def exceedances(record: Record) -> list[str]:
    return [each.id for each in record.events.values() if each.confirmed and each.verdict == "exceeds"]


def repeats(record: Record) -> int:
    return len(record.delivered) - len({(mail["X-RcptTo"], mail["Message-ID"]) for mail in record.delivered})


def failures(disturbed: Record, calm: Record, expected_samples: int) -> Iterator[str]:
    for channel, (count, digest) in disturbed.samples.items():
        if count != expected_samples:
            yield f"{channel} has {count} samples in the archive, of {expected_samples}"
        elif digest != calm.samples[channel][1]:
            yield f"{channel} has other samples than the undisturbed run"
    if not exceedances(calm):
        yield "the undisturbed run has no exceedance, so there is nothing to compare"
    if odd := disturbed.events.keys() ^ calm.events.keys():
        yield f"events in only one of the runs: {sorted(odd)}"
    for event_id in disturbed.events.keys() & calm.events.keys():
        one, other = disturbed.events[event_id], calm.events[event_id]
        if (one.kind, one.verdict, one.confirmed) != (other.kind, other.verdict, other.confirmed):
            yield f"event {event_id} is judged differently"
    if (largest_db := largest_difference_db(disturbed, calm)) > TOLERANCE_DB:
        yield f"levels differ by {largest_db:.2f} dB"
    for name, record in (("disturbed", disturbed), ("undisturbed", calm)):
        yield from (f"{name} run: {each}" for each in (*_influx_failures(record), *_mail_failures(record)))


def _influx_failures(record: Record) -> Iterator[str]:
    """InfluxDB must hold what SQLite does, once."""
    points = Counter((row["id"], row["verdict"] or None) for row in record.influx_events)
    if points != (stored := Counter((each.id, each.verdict) for each in record.events.values())):
        yield f"InfluxDB lacks the events {list(stored - points)}, and has {list(points - stored)} besides"
    bands = {(row["id"], float(row["band_hz"])): row["measured_vdb"] for row in record.influx_bands}
    for event in record.events.values():
        there = [bands.get((event.id, band_hz)) for band_hz in event.bands_hz]
        if apart_db(there, event.measured_vdb) > TOLERANCE_DB:
            yield f"InfluxDB has other levels for event {event.id}"
    if record.influx_seconds != {channel: len(levels) for channel, levels in record.levels.items()}:
        yield f"InfluxDB has other seconds of levels than SQLite: {record.influx_seconds}"


def _mail_failures(record: Record) -> Iterator[str]:
    texts: dict[tuple[str, str], set[str]] = defaultdict(set)
    for mail in record.delivered:
        texts[mail["X-RcptTo"], mail["Message-ID"]].add(text_of(mail))
    # Faults that were mailed from memory are in no outbox.
    of_faults = {key for key, versions in texts.items() if "/health" in min(versions)}
    if odd := (record.outbox ^ texts.keys()) - of_faults:
        yield f"mails that were made and not delivered, or the reverse: {sorted(odd)}"
    if any(len(versions) > 1 for versions in texts.values()):
        yield "two different mails have one Message-ID"
    for recipient in RECIPIENTS:
        theirs = [min(versions) for (address, _), versions in texts.items() if address == recipient]
        for event_id in exceedances(record):
            # A station that is late can make the hub take an exceedance back, and then confirm it again.
            told, withdrawn = (
                sum(event_id in text.partition(_WITHDRAWN)[part] for text in theirs) for part in (0, 2)
            )
            if told - withdrawn != 1:
                yield f"{recipient} heard of exceedance {event_id} {told} times, less {withdrawn} taken back"
