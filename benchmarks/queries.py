"""A real hub's answers from a year's record, while a station feeds it: `python -m benchmarks.queries`.

The year holds 3.5 million events of 24 buildings, and needs about 10 GB in a temporary folder.
"""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np

from benchmarks.drill_parts import Daemon, until
from benchmarks.year_record import BUILDINGS, TRAINS_A_DAY, write_record
from groundwatch.analysis.events import Event
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, to_iso
from groundwatch.simulators.campus import channel_id
from groundwatch.storage.data_folder import DataFolder
from tests.support.parts import free_port

Case = tuple[str, int | None, Callable[[Event], list[str]]]
"""A name, the target in ms, and the requests that it makes about an event."""

_LIVE_AGE_S = 15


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
def _fed_hub(folder: Path) -> Iterator[httpx.Client]:
    link, port, config = f"tcp://127.0.0.1:{free_port()}", free_port(), folder / "groundwatch.toml"
    config.write_text(
        f"[station]\nname = 'bench'\nhub = '{link}'\n"
        f"[[station.sources]]\ntype = 'simulator'\nbuildings = {list(BUILDINGS)}\n"
        f"[hub]\nlisten = '{link}'\n[http]\nport = {port}\n"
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="the record's length (default: 365)")
    parser.add_argument("--requests", type=int, default=100, help="of each kind (default: 100)")
    parser.add_argument("--folder", type=Path, help="where to make the temporary folder")
    arguments = parser.parse_args()
    end_s = int(time.time() - _LIVE_AGE_S) // 3600 * 3600
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        data = DataFolder(Path(name) / "data")
        events = write_record(data, end_s, arguments.days, arguments.requests)
        print(
            f"{arguments.days * TRAINS_A_DAY * len(BUILDINGS):,} events in "
            f"{data.database_path.stat().st_size / 1e9:.1f} GB, and {len(BUILDINGS)} live channels at 1000 Hz"
        )
        with _fed_hub(Path(name)) as client:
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
