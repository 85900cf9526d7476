"""The drill's faults. Each breaks something, mends it, and tells whether the product ran into it."""

import asyncio
import random
import shutil
from collections.abc import Callable
from contextlib import closing

from benchmarks.drill_parts import RECIPIENTS, Daemon, Relay, Rig, until
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks

_HTTP_ERRORS = (
    "500 Internal Server Error",
    "503 Service Unavailable",
    "429 Too Many Requests",
    "401 Unauthorized",
)


class Broken(Exception):
    """The product didn't do what it must."""


async def flowing(rig: Rig) -> None:
    seen_ns = set()

    def has_moved() -> bool:
        seen_ns.add(rig.archived_ns())
        return len(seen_ns - {0}) > 1

    if not await until(has_moved):
        raise Broken("samples have stopped reaching the archive")


async def _felt(count: Callable[[], int], chance: random.Random) -> bool:
    before = count()
    felt = await until(lambda: count() > before)
    await asyncio.sleep(chance.uniform(0, 1))
    return felt


async def _kill(daemon: Daemon, chance: random.Random) -> bool:
    await asyncio.sleep(chance.uniform(0, 2))
    daemon.kill()
    daemon.start()
    return True


async def hub_killed(rig: Rig, chance: random.Random) -> bool:
    return await _kill(rig.hub, chance)


async def hub_killed_while_it_catches_up(rig: Rig, chance: random.Random) -> bool:
    starts = rig.hub.logged("Stations connect")
    await _kill(rig.hub, chance)
    await until(lambda: rig.hub.logged("Stations connect") > starts)
    return await _kill(rig.hub, chance)


async def station_killed(rig: Rig, chance: random.Random) -> bool:
    return await _kill(rig.station, chance)


async def _cut(relay: Relay, chance: random.Random) -> bool:
    relay.cut = True
    relay.hang_up()
    return await _felt(lambda: relay.failures, chance)


async def link_cut(rig: Rig, chance: random.Random) -> bool:
    felt = await _cut(rig.link, chance)
    rig.link.mend()
    return felt


async def spool_tail_torn(rig: Rig, chance: random.Random) -> bool:
    """Then the station runs without its simulator, which could otherwise make lost samples again."""
    spool = rig.folder / "spool"
    await _cut(rig.link, chance)
    await until(lambda: any(path.stat().st_size > 50_000 for path in spool.glob("*.spool")))
    rig.station.kill()
    newest = max(path for path in spool.glob("*.spool") if path.stat().st_size > 4000)
    newest.write_bytes(
        newest.read_bytes()[: -chance.randint(1, 3000)] + chance.randbytes(chance.choice([0, 500]))
    )
    copy = shutil.copytree(spool, rig.folder / "spool-copy")
    with closing(Spool(copy, 10**9, Remarks())) as intact:
        spooled_ns = min(intact.ends_ns.get(channel, 0) for channel in rig.channels)
    shutil.rmtree(copy)
    rig.link.mend()
    rig.station.start(without_sources=True)
    if not await until(lambda: rig.archived_ns() >= spooled_ns):
        raise Broken("samples that were in the spool never reached the archive")
    rig.station.kill()
    rig.station.start()
    return True


async def _failing_writes(daemon: Daemon, chance: random.Random) -> bool:
    daemon.limit_writes(failing=True)
    felt = await _felt(lambda: daemon.logged("File too large", "disk I/O error"), chance)
    daemon.limit_writes(failing=False)
    return felt


async def hub_disk_failing(rig: Rig, chance: random.Random) -> bool:
    return await _failing_writes(rig.hub, chance)


async def station_disk_failing(rig: Rig, chance: random.Random) -> bool:
    """After a fresh start, since a station complains only once a minute."""
    await _kill(rig.station, chance)
    starts = rig.station.logged("Delivering")
    await until(lambda: rig.station.logged("Delivering") > starts)
    return await _failing_writes(rig.station, chance)


async def influxdb_down(rig: Rig, chance: random.Random) -> bool:
    await asyncio.to_thread(rig.influx.stop)
    felt = await _felt(lambda: rig.http.failures, chance)
    rig.influx.start()
    await asyncio.to_thread(rig.influx.wait_until_up)
    return felt


async def _through(relay: Relay, chance: random.Random) -> bool:
    relay.hang_up()
    felt = await _felt(lambda: relay.failures, chance)
    relay.mend()
    return felt


async def influxdb_answering_with_errors(rig: Rig, chance: random.Random) -> bool:
    status = chance.choice(_HTTP_ERRORS)
    rig.http.answer = (
        f"HTTP/1.1 {status}\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n".encode()
    )
    return await _through(rig.http, chance)


async def influxdb_reply_lost(rig: Rig, chance: random.Random) -> bool:
    rig.http.hang_up_after = b"POST /write"
    return await _through(rig.http, chance)


async def smtp_down(rig: Rig, chance: random.Random) -> bool:
    rig.smtp.cut = True
    return await _through(rig.smtp, chance)


async def smtp_reply_lost(rig: Rig, chance: random.Random) -> bool:
    """The one case in which a mail must arrive twice."""
    rig.smtp.hang_up_after = b"\r\n.\r\n"
    return await _through(rig.smtp, chance)


async def smtp_refusing_one_recipient(rig: Rig, chance: random.Random) -> bool:
    rig.refusals[chance.choice(RECIPIENTS)] = "450 Mailbox busy"
    felt = await _felt(lambda: rig.refusals.used, chance)
    rig.refusals.clear()
    return felt


OF_THE_DAEMONS = (
    hub_killed,
    station_killed,
    link_cut,
    hub_disk_failing,
    spool_tail_torn,
    station_disk_failing,
    hub_killed_while_it_catches_up,
)
OF_INFLUXDB = (influxdb_down, influxdb_answering_with_errors, influxdb_reply_lost)
OF_MAIL = (smtp_down, smtp_refusing_one_recipient, smtp_reply_lost)
LANES = (OF_THE_DAEMONS, OF_INFLUXDB, OF_MAIL)
"""The faults of one lane follow each other. The lanes run at once, so that faults overlap."""
