"""A real hub's answers from a year's record, while a station feeds it: `python -m benchmarks.queries`.

The year holds 3.5 million events of 24 buildings, and with its levels needs about 8 GB in a temporary folder.
"""

import argparse
import asyncio
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np

from benchmarks.drill_parts import Daemon, until
from benchmarks.year_record import BUILDINGS, TRAINS_A_DAY, event_bytes, write_record
from groundwatch.analysis.events import Event
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, to_iso
from groundwatch.simulators.campus import channel_id
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import get_event
from tests.support.parts import free_port

Case = tuple[str, int | None, Callable[[Event], list[str]]]
"""A name, the target in ms, and the requests that it makes about an event."""

_LIVE_AGE_S = 15
_YEAR_TARGET_GB = 3


def _cases(end_ns: int) -> list[Case]:
    def during(event: Event, after_ns: int, length_ns: int) -> str:
        start_ns = event.centre_ns + after_ns
        return f"building={event.building}&start={to_iso(start_ns)}&end={to_iso(start_ns + length_ns)}"

    def year(event: Event) -> str:
        return during(event, end_ns - 365 * DAY_NS - event.centre_ns, 365 * DAY_NS)

    parts = ("", "/levels", "/waveform", "/narrowband")
    return [
        ("a page of 100 events", 100, lambda e: [f"events?cursor={e.centre_ns}_{e.id}"]),
        (
            "the same of one building",
            100,
            lambda e: [f"events?building={e.building}&cursor={e.centre_ns}_{e.id}"],
        ),
        ("a building's exceedances", 100, lambda e: [f"events?building={e.building}&verdict=exceeds"]),
        ("a kind that never occurs", 100, lambda e: ["events?kind=other&end=" + to_iso(e.centre_ns)]),
        ("one event with its three plots", 100, lambda e: [f"events/{e.id}{part}" for part in parts]),
        ("coincidence, a minute", 100, lambda e: [f"coincidence?{during(e, MINUTE_NS, MINUTE_NS)}"]),
        ("coincidence, an hour", 100, lambda e: [f"coincidence?{during(e, -HOUR_NS, HOUR_NS)}"]),
        ("coincidence, a day", None, lambda e: [f"coincidence?{during(e, -DAY_NS, DAY_NS)}"]),
        ("a year's heat map", 500, lambda e: [f"levels/grid?{year(e)}&steps=800"]),
        ("the campus", None, lambda _: ["campus"]),
    ]


def _ages_s(client: httpx.Client) -> list[float]:
    with suppress(httpx.TransportError):
        return [stop["data_age_s"] for stop in client.get("campus").json()["stops"]]
    return [np.inf]


@contextmanager
def _fed_hub(folder: Path, data: DataFolder) -> Iterator[httpx.Client]:
    link, port, config = f"tcp://127.0.0.1:{free_port()}", free_port(), folder / "groundwatch.toml"
    config.write_text(
        f"[station]\nname = 'bench'\nhub = '{link}'\n"
        f"[[station.sources]]\ntype = 'simulator'\nbuildings = {list(BUILDINGS)}\n"
        f"[hub]\nlisten = '{link}'\ndata_dir = '{data.path.absolute()}'\n[http]\nport = {port}\n"
        "[retention]\nwaveform_days = 400\nmin_free_gb = 0\n"
        + "".join(
            f"[[channels]]\nid = '{channel_id(each)}'\nbuilding = '{each}'\npreset = 'wilcoxon-731'\n"
            "sensitivity = 1.0197\n"
            for each in BUILDINGS
        )
    )
    daemons = [Daemon("serve", config), Daemon("acquire", config)]
    try:
        for daemon in daemons:
            daemon.start()
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False, timeout=120
        ) as client:
            if not asyncio.run(until(lambda: max(_ages_s(client)) < _LIVE_AGE_S, 300)):
                raise SystemExit(f"the hub got no live data:\n{daemons[0].log.read_text()}")
            yield client
    finally:
        for daemon in daemons:
            daemon.kill()


def _timed_ms(client: httpx.Client, paths: list[str]) -> float:
    start_s = time.perf_counter()
    for path in paths:
        client.get(path).raise_for_status()
    return 1000 * (time.perf_counter() - start_s)


def _record(data: DataFolder, days: int, requests: int) -> tuple[int, list[Event]]:
    """Builds it, unless the folder holds it already. Gives its end in seconds, and events to ask about."""
    note = data.path / "built.json"
    if not note.exists():
        if data.path.exists() and any(data.path.iterdir()):
            raise SystemExit(f"{data.path} holds no finished record of this benchmark: name an empty folder")
        end_s = int(time.time() - _LIVE_AGE_S) // 3600 * 3600
        ids = [each.id for each in write_record(data, end_s, days, requests)]
        note.write_text(json.dumps({"days": days, "requests": requests, "end_s": end_s, "ids": ids}))
    built = json.loads(note.read_text())
    if (built["days"], built["requests"]) != (days, requests):
        raise SystemExit(
            f"{data.path} was built with --days {built['days']} --requests {built['requests']}: "
            "give the same, or name an empty folder"
        )
    with closing(Database(data.database_path)) as database, database.reading() as connection:
        return built["end_s"], [get_event(connection, each) for each in built["ids"]]


def _print_size(data: DataFolder, days: int) -> None:
    with closing(Database(data.database_path)) as database, database.reading() as connection:
        sizes = event_bytes(connection)
    count, all_bytes = days * TRAINS_A_DAY * len(BUILDINGS), sum(sizes.values())
    year_gb = all_bytes / 1e9 * 365 / days
    missed = "  missed" if year_gb > _YEAR_TARGET_GB else ""
    print(
        f"{count:,} events of {all_bytes / count:.0f} bytes, {1 - sizes['events'] / all_bytes:.0%} in "
        f"indexes: {year_gb:.2f} GB a year, target {_YEAR_TARGET_GB}{missed}\n"
        f"With its levels, the record of {days} days takes {data.database_path.stat().st_size / 1e9:.2f} GB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="the record's length (default: 365)")
    parser.add_argument("--requests", type=int, default=100, help="of each kind (default: 100)")
    parser.add_argument("--folder", type=Path, help="where to make the temporary folder")
    parser.add_argument("--keep", type=Path, help="a folder to keep the record in, or to use it again from")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        data = DataFolder(arguments.keep or Path(name) / "data")
        end_s, events = _record(data, arguments.days, arguments.requests)
        _print_size(data, arguments.days)
        with _fed_hub(Path(name), data) as client:
            print(f"{len(BUILDINGS)} live channels at 1000 Hz")
            print(f"{'Wall time over HTTP, ms':34}{'median':>8}{'95 %':>8}{'target':>8}")
            for title, target_ms, paths in _cases(end_s * 10**9):
                median_ms, high_ms = np.percentile(
                    [_timed_ms(client, paths(each)) for each in events], [50, 95]
                )
                missed = "  missed" if target_ms and high_ms > target_ms else ""
                print(f"{title:34}{median_ms:8.0f}{high_ms:8.0f}{target_ms or '':>8}{missed}", flush=True)
            print(f"At the end, the oldest channel's levels were {max(_ages_s(client)):.0f} s old")


if __name__ == "__main__":
    main()
