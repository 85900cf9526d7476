"""The drill's faults of the hub: its process, its disk and its record."""

import asyncio
import random
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing

from benchmarks.drill_daemon import FAULTY, START_NS
from benchmarks.drill_disk import filled
from benchmarks.drill_faults import Broken, failing_writes, kill, mailed, must
from benchmarks.drill_parts import Rig, until
from groundwatch.core.times import MINUTE_NS, to_iso
from tests.support.damage import flip_bit, leaf_pages, zero_sector

_SPARED = ("faults", "station_notices", "mail_silences", "sqlite_autoindex_second_levels_1")
"""Tables and an index whose broken page costs no result for good, so the record can still be compared."""


async def _up_again(rig: Rig, starts: int) -> None:
    await must(lambda: rig.hub.logged("Stations connect") > starts, "the hub doesn't start")


async def hub_killed(rig: Rig, chance: random.Random) -> bool:
    since_s = time.time()
    await kill(rig.hub, chance)
    await must(lambda: rig.operator.has_restart_mail(since_s), "no mail told of a restart")
    return True


async def hub_killed_while_it_catches_up(rig: Rig, chance: random.Random) -> bool:
    starts = rig.hub.logged("Stations connect")
    await kill(rig.hub, chance)
    await _up_again(rig, starts)
    return await kill(rig.hub, chance)


async def hub_hanging(rig: Rig, _chance: random.Random) -> bool:
    await must(rig.operator.has_heartbeat, "a working hub sends no heartbeat")
    since_s = time.time()
    rig.hub.signal(signal.SIGSTOP)
    await must(lambda: rig.operator.misses_heartbeat("hub hangs", since_s, 0), "a hung hub sends heartbeats")
    rig.hub.signal(signal.SIGCONT)
    return True


async def hub_disk_failing(rig: Rig, chance: random.Random) -> bool:
    return await failing_writes(rig, rig.hub, chance, "storing", "hub")


async def hub_disk_full(rig: Rig, chance: random.Random) -> bool:
    """The hub must also start on it, and tell of that restart while there is still no room."""
    with ExitStack() as held:
        async with mailed(rig, "storing", "hub"):
            held.enter_context(filled(rig.data.path))
        await hub_killed(rig, chance)
    return True


async def _salvage(rig: Rig) -> None:
    rig.hub.kill()

    def run() -> bytes:
        with rig.reading:
            words = [sys.executable, "-m", "groundwatch", "salvage", rig.data.path]
            return subprocess.run(words, stdout=subprocess.PIPE).stdout

    if b"is sound now" not in await asyncio.to_thread(run):
        raise Broken("the record wasn't salvaged")
    rig.hub.start()


async def bit_flipped_in_an_old_event(rig: Rig, chance: random.Random) -> bool:
    def old_events() -> list[str]:
        return [
            each for (each,) in rig.rows("SELECT id FROM events WHERE channel = ? ORDER BY centre_ns", FAULTY)
        ][:-2]

    await must(old_events, "the faulty channel has no events")
    async with mailed(rig, "record", "hub"):
        flip_bit(rig.data.database_path, chance.choice(old_events()))
        reply = await asyncio.to_thread(rig.get, "/api/v1/events", channel=FAULTY, limit=1000)
        if reply.status_code != 200:
            raise Broken(f"one damaged event makes the list of events fail with {reply.status_code}")
    await _salvage(rig)
    return True


async def sector_zeroed(rig: Rig, chance: random.Random) -> bool:
    path = rig.data.database_path
    async with mailed(rig, "record", "hub"):
        rig.hub.kill()
        with rig.reading:
            with closing(sqlite3.connect(path, timeout=30)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            zero_sector(path, leaf_pages(path, chance.choice(_SPARED))[-1][0])
        rig.hub.start()
    await _salvage(rig)
    return True


def _stall(rig: Rig, held: ExitStack, count: int) -> str:
    period = f"start={to_iso(START_NS)}&end={to_iso(START_NS + 10 * MINUTE_NS)}"
    path = f"/api/v1/waveform.mseed?channel={rig.channels[0]}&{period}"
    for _ in range(count):
        client = held.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.connect(("127.0.0.1", rig.http_port))
        client.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        client.recv(12)
    return path


async def downloads_stalled(rig: Rig, _chance: random.Random) -> bool:
    await must(lambda: rig.archived_ns() > START_NS + 5 * MINUTE_NS, "samples have stopped")
    given_up = rig.hub.logged("without completing")
    with ExitStack() as held:
        path = await asyncio.to_thread(_stall, rig, held, 4)
        if (await asyncio.to_thread(rig.get, path)).status_code != 200:
            raise Broken("four stalled downloads block a fifth")
        return await until(lambda: rig.hub.logged("without completing") > given_up, 30)


async def hub_stopped_during_a_download(rig: Rig, _chance: random.Random) -> bool:
    with ExitStack() as held:
        await asyncio.to_thread(_stall, rig, held, 1)
        if not await asyncio.to_thread(rig.hub.stop, 70):
            raise Broken("the hub doesn't stop during a download")
    rig.hub.start()
    return True


OF_THE_HUB = (
    hub_killed,
    hub_disk_failing,
    hub_disk_full,
    hub_killed_while_it_catches_up,
    hub_hanging,
    bit_flipped_in_an_old_event,
    sector_zeroed,
    downloads_stalled,
    hub_stopped_during_a_download,
)
