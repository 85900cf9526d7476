"""`groundwatch status`: a running hub's health, or the record of its faults."""

import argparse
import json
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from groundwatch.commands.hub_arguments import add_hub_arguments, client_from_arguments
from groundwatch.commands.record_access import open_record
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import rough_duration
from groundwatch.core.tables.writing import Sheet
from groundwatch.core.times import DAY_NS, SECOND_NS
from groundwatch.monitor.health.status import FAULT_KINDS
from groundwatch.storage.results.health import faults_since, station_notices_since

Document = dict[str, Any]
_HEADLINES = {"ok": "All is well.", "degraded": "Monitoring, with faults.", "failing": "NOT MONITORING."}
_MOST_NOTICES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="CONFIG.toml", help="the same as --config")
    add(
        "--history",
        type=float,
        metavar="DAYS",
        help="list past faults and stations' notices; needs CONFIG.toml",
    )
    add("--json", action="store_true", help="print JSON")
    add_hub_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    arguments.config = arguments.file or arguments.config
    if arguments.history is None:
        document = client_from_arguments(arguments).get("health")
        lines = _health_lines(document)
    else:
        document = _history(arguments.config, arguments.history)
        lines = _history_lines(document)
    if arguments.json:
        print(json.dumps(document))
    else:
        # Stations' sentences come over the network, and must not steer the terminal.
        print("\n".join("".join(each if each.isprintable() else " " for each in line) for line in lines))
    return 0


def _span(seconds: float | None) -> str | None:
    return None if seconds is None else rough_duration(seconds)


def _health_lines(health: Document) -> Iterator[str]:
    hub, now = health["hub"], datetime.fromisoformat(health["time"])

    def ago(when: str) -> str:
        return f"{rough_duration((now - datetime.fromisoformat(when)).total_seconds())} ago"

    facts = [f"Up for {rough_duration(hub['uptime_s'])}", f"analysis {hub['analysis_lag_s']:.1f} s behind"]
    if hub["disk_free_bytes"] is not None:
        facts.append(f"{hub['disk_free_bytes'] / 1e9:.1f} GB free")
    for key, what in (("influx_outbox", "points wait for InfluxDB"), ("mail_outbox", "mails wait")):
        if hub[key] is not None:
            facts.append(f"{hub[key]:,} {what}")
    headline = _HEADLINES[health["status"]]
    if behind := health.get("behind"):
        headline = behind["sentence"] if health["status"] == "ok" else f"{headline} {behind['sentence']}"
    yield f"{headline} {', '.join(facts)}."
    for fault in health["faults"]:
        state = "; seems to be over" if fault["clearing"] else ""
        yield from ("", f"FAULT  {fault['subject']}: {fault['title']} (noticed {ago(fault['since'])}{state})")
        yield f"       {fault['sentence']}"
    yield from ("", *_channel_sheet(health["channels"]).lines())
    if health["stations"]:
        yield from ("", *_station_sheet(health["stations"]).lines())
    notices = [
        (notice, station["station"]) for station in health["stations"] for notice in station["notices"]
    ]
    if notices:
        yield ""
    for notice, station in sorted(notices, key=lambda each: each[0]["time"])[-_MOST_NOTICES:]:
        yield f"{station}, {ago(notice['time'])}: {notice['sentence']}"


def _channel_sheet(channels: list[Document]) -> Sheet:
    header = (
        "Channel",
        "Station",
        "Hz",
        "Data age",
        "Gaps",
        "Clipped",
        "Glitches",
        "Floor, dB",
        "Clock, s",
        "Calibration",
    )
    rows = [
        (
            *(
                each["channel"],
                each["station"],
                each["sample_rate_hz"],
                _span(each["data_age_s"]) or "no data",
            ),
            *(each["gaps"], each["clipped_samples"], each.get("glitches")),
            *(each["noise_floor_shift_db"], each["clock_offset_s"]),
            each["calibration_id"] or "not configured",
        )
        for each in channels
    ]
    return Sheet(header, rows, formats={"Hz": "g", "Floor, dB": "+z.1f", "Clock, s": "+z.3f"})


def _station_sheet(stations: list[Document]) -> Sheet:
    rows = [
        (
            *(each["station"], f"{rough_duration(each['report_age_s'])} ago", float(each["clock_offset_s"])),
            *(each["spool_bytes"] / 1e6, each["spool_limit_bytes"] // 10**6),
        )
        for each in stations
    ]
    return Sheet(("Station", "Reported", "Clock, s", "Spool, MB", "of"), rows, formats={"Clock, s": "+z.3f"})


def _history(path: Path | None, days: float) -> Document:
    if path is None or not 0 < days <= 36_500:
        raise InputError("--history takes a number of days above 0, and needs the hub's CONFIG.toml")
    config = load_config(path)

    def local(time_ns: int) -> str:
        return datetime.fromtimestamp(time_ns // SECOND_NS, config.timezone).isoformat()

    since_ns = time.time_ns() - round(days * DAY_NS)
    with open_record(config) as database, database.reading() as connection:
        faults, notices = faults_since(connection, since_ns), station_notices_since(connection, since_ns)
    return {
        "faults": [
            {
                "kind": each.kind,
                "subject": each.subject,
                "sentence": each.sentence,
                "since": local(each.since_ns),
                "ended": each.ended_ns and local(each.ended_ns),
            }
            for each in faults
        ],
        "notices": [
            {"station": station, "time": local(each.time_ns), "kind": each.kind, "sentence": each.sentence}
            for station, each in notices
        ],
    }


def _history_lines(history: Document) -> Iterator[str]:
    lines = [
        f"{each['since']}  {each['subject']}: {FAULT_KINDS[each['kind']].title}, "
        + (f"until {each['ended']}" if each["ended"] else "still open")
        for each in history["faults"]
    ]
    lines += [f"{each['time']}  station {each['station']}: {each['sentence']}" for each in history["notices"]]
    yield from sorted(lines) or ["No fault and no notice in that time."]
