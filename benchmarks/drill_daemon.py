"""A hub or a station as the drill runs it: the product, with short waits and a clock that the drill can set.

Run: python -m benchmarks.drill_daemon hub|station CONFIG.toml [OPTION ...]
"""

import asyncio
import json
import socket
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

START_NS = 1_767_225_600 * 10**9
"""The start of 2026."""
FAULTY = "lab.z"
"""The channel that gets the bad samples and clocks. It is off the line, so no other's events rest on it."""
RENAMED = "lab.renamed"
"""Its id for a while."""
SHORT_WAIT_S = 2
_BUG = 0.123456789
"""The analysis is made to fail on this sample."""
_SECOND_NS = 10**9


class Orders(dict):
    """What the drill asks of its daemons at this moment."""

    def __init__(self, path: Path) -> None:
        super().__init__(json.loads(path.read_text()))
        threading.Thread(target=self._follow, args=[path], daemon=True).start()

    def _follow(self, path: Path) -> None:
        while True:
            time.sleep(0.2)
            with suppress(OSError):
                self.update(json.loads(path.read_text()))

    def due_ns(self) -> int:
        elapsed_s = int((time.monotonic() - self["began_s"]) * self["speed"])
        return min(START_NS + elapsed_s * _SECOND_NS, self["stop_ns"])


def _set_clock(orders: Orders) -> None:
    """Before the product is imported, since it keeps references to the clock."""
    true_ns = time.time_ns
    time.time_ns = lambda: true_ns() + orders["ahead_ns"]


def _shorten_waits() -> None:
    from groundwatch.alerts import from_memory, mailer
    from groundwatch.api.replies import stalls
    from groundwatch.monitor.health import clock, monitor
    from groundwatch.monitor.health.status import FAULT_KINDS
    from groundwatch.storage import retention

    for name, kind in FAULT_KINDS.items():
        short = {"start_after_s": min(kind.start_after_s, SHORT_WAIT_S), "lasts_s": min(kind.lasts_s, 4)}
        FAULT_KINDS[name] = replace(kind, **short)
    from_memory._PAUSE_S = mailer._DATABASE_PAUSE_S = monitor._LONGEST_STUCK_MAIL_S = SHORT_WAIT_S
    stalls.LONGEST_STALL_S = retention._SWEEP_EVERY_S = SHORT_WAIT_S
    retention._EXPIRE_EVERY_NS = clock._ONE_MAIL_NS = SHORT_WAIT_S * _SECOND_NS


def _plant_bugs(orders: Orders) -> None:
    from groundwatch.analysis.analyzer import Analyzer
    from groundwatch.monitor.tracking.tracker import Tracker

    feed, take = Analyzer.feed, Tracker.take

    def failing_feed(self, start_ns, samples):
        if samples[0] == samples.dtype.type(_BUG):
            raise ZeroDivisionError("the drill's bug in the analysis")
        feed(self, start_ns, samples)

    def failing_take(self, connection, events, levels_ns, *more, **options):
        found = take(self, connection, events, levels_ns, *more, **options)
        if orders["tracking_fails"] and FAULTY in levels_ns:
            raise ZeroDivisionError("the drill's bug in tracking")
        return found

    Analyzer.feed, Tracker.take = failing_feed, failing_take


def _run_hub(config: Path, orders: Orders) -> int:
    create_server = socket.create_server

    def with_small_buffers(*arguments, **options):
        """So that a download of a few minutes can stall."""
        listener = create_server(*arguments, **options)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**14)
        return listener

    socket.create_server = with_small_buffers
    _set_clock(orders)
    _shorten_waits()
    _plant_bugs(orders)
    from groundwatch.cli import main

    return main(["serve", str(config)])


class Ground:
    """Sends simulated samples as they fall due. All stations follow one time, whenever they start."""

    def __init__(self, campus, orders: Orders, start_ns: int, *, faulty: str | None) -> None:
        """`faulty` is the id under which spoilt samples are sent."""
        self._campus, self._orders, self._sent_ns, self._faulty = campus, orders, start_ns, faulty

    async def blocks(self):
        while True:
            if (end_ns := min(self._orders.due_ns(), self._sent_ns + 10 * _SECOND_NS)) <= self._sent_ns:
                await asyncio.sleep(0.4)
                continue
            for block in self._campus.blocks(self._sent_ns, end_ns):
                yield self._spoilt(block) if self._faulty else block
            self._sent_ns = end_ns
            await asyncio.sleep(0)

    def _spoilt(self, block):
        match self._orders["samples"]:
            case "absurd":
                block.samples[len(block.samples) // 2] = 3.7e33
            case "nan":
                block.samples[:: round(8 * block.sample_rate_hz)] = float("nan")
            case "bug":
                block.samples[0] = _BUG
        return replace(block, channel=self._faulty, start_ns=block.start_ns + self._orders["ahead_ns"])


class _BrokenPortAudio:
    def find_spec(self, name, *_):
        if name == "sounddevice":
            raise RuntimeError("Error initializing PortAudio")


def _note_acknowledged(path: Path) -> None:
    from groundwatch.acquisition.spool.segment import record_of
    from groundwatch.acquisition.spool.timeline import Timeline

    delivered, file = Timeline.delivered, path.open("ab", buffering=0)

    def noting(self, blocks):
        file.write(b"".join(map(record_of, blocks)))
        delivered(self, blocks)

    Timeline.delivered = noting


def _run_station(path: Path, orders: Orders, options: list[str]) -> int:
    if faulty := "faulty" in options:
        _set_clock(orders)
        _note_acknowledged(path.with_suffix(".acknowledged"))
    from groundwatch.config.root import load_config
    from groundwatch.daemon.running import run_daemon
    from groundwatch.predict.site import uw_site
    from groundwatch.simulators.campus import campus_of
    from groundwatch.station import wiring

    def sources(config, *, ends_ns, notices):
        (source,) = config.sources
        campus = campus_of(source.buildings, uw_site(), seed=source.seed, sample_rate_hz=orders["rate_hz"])
        start_ns = min(ends_ns.get(each, START_NS) for each in ([FAULTY] if faulty else source.channel_ids))
        if faulty and ("from_now" in options or start_ns > orders.due_ns()):
            start_ns = orders.due_ns()
        spoilt_id = RENAMED if "renamed" in options else FAULTY if faulty else None
        found = [] if "no_source" in options else [Ground(campus, orders, start_ns, faulty=spoilt_id)]
        if "broken_card" in options:
            from groundwatch.acquisition.live.sound_card import SoundCardSource

            sys.meta_path.insert(0, _BrokenPortAudio())
            found.append(SoundCardSource("any", {"card.z": 1}, notices))
        return found

    wiring.configured_sources = sources
    station = load_config(path).station
    return run_daemon(wiring.run_station(station), station.secrets())


if __name__ == "__main__":
    role, config = sys.argv[1], Path(sys.argv[2])
    asked = Orders(config.with_name("orders.json"))
    sys.exit(_run_hub(config, asked) if role == "hub" else _run_station(config, asked, sys.argv[3:]))
