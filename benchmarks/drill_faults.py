"""The drill's faults of stations and servers. Each breaks something, mends it, and tells if it was felt."""

import asyncio
import random
import shutil
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing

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


async def must(condition: Callable[[], object], otherwise: str) -> None:
    if not await until(condition):
        raise Broken(otherwise)


@asynccontextmanager
async def mailed(rig: Rig, kind: str, subject: str) -> AsyncIterator[None]:
    """The block causes a fault, which then lasts until a new mail has told of its start."""

    def is_over() -> bool:
        health = rig.health()
        return bool(health) and (kind, subject) not in {
            (each["kind"], each["subject"]) for each in health["faults"]
        }

    await must(is_over, f"the fault {kind} of {subject} never ends")
    since_s = time.time()
    yield
    await must(lambda: rig.operator.has_fault_mail(kind, subject, since_s), f"no mail told of {kind}")


async def flowing(rig: Rig) -> None:
    seen_ns = set()

    def has_moved() -> bool:
        seen_ns.add(rig.archived_ns())
        return len(seen_ns - {0}) > 1

    await must(has_moved, "samples have stopped reaching the archive")


async def _felt(count: Callable[[], int], chance: random.Random) -> bool:
    before = count()
    felt = await until(lambda: count() > before)
    await asyncio.sleep(chance.uniform(0, 1))
    return felt


async def kill(daemon: Daemon, chance: random.Random) -> bool:
    await asyncio.sleep(chance.uniform(0, 2))
    daemon.kill()
    daemon.start()
    return True


async def station_killed(rig: Rig, chance: random.Random) -> bool:
    return await kill(chance.choice(rig.stations), chance)


async def _cut(relay: Relay, chance: random.Random) -> bool:
    relay.cut = True
    relay.hang_up()
    return await _felt(lambda: relay.failures, chance)


async def link_cut(rig: Rig, chance: random.Random) -> bool:
    link = chance.choice(rig.stations).link
    felt = await _cut(link, chance)
    link.mend()
    return felt


async def spool_tail_torn(rig: Rig, chance: random.Random) -> bool:
    """Then the station runs without its simulator, which could otherwise make lost samples again."""
    station = chance.choice(rig.stations)
    await _cut(station.link, chance)
    await until(lambda: any(path.stat().st_size > 50_000 for path in station.spool.glob("*.spool")))
    station.kill()
    newest = max(path for path in station.spool.glob("*.spool") if path.stat().st_size > 4000)
    newest.write_bytes(
        newest.read_bytes()[: -chance.randint(1, 3000)] + chance.randbytes(chance.choice([0, 500]))
    )
    copy = shutil.copytree(station.spool, rig.folder / "spool-copy")
    with closing(Spool(copy, 10**9, Remarks())) as intact:
        spooled_ns = min(intact.ends_ns.values())
    shutil.rmtree(copy)
    station.link.mend()
    station.start("no_source")
    await must(lambda: rig.archived_ns(station) >= spooled_ns, "spooled samples never reached the archive")
    station.kill()
    station.start()
    return True


async def failing_writes(rig: Rig, daemon: Daemon, chance: random.Random, kind: str, subject: str) -> bool:
    async with mailed(rig, kind, subject):
        daemon.limit_writes(failing=True)
    await asyncio.sleep(chance.uniform(0, 1))
    daemon.limit_writes(failing=False)
    return True


async def station_disk_failing(rig: Rig, chance: random.Random) -> bool:
    station = chance.choice(rig.stations)
    return await failing_writes(rig, station, chance, "spool", station.name)


async def influxdb_down(rig: Rig, _chance: random.Random) -> bool:
    async with rig.hub_turn, mailed(rig, "influxdb", "hub"):
        await asyncio.to_thread(rig.influx.stop)
    rig.influx.start()
    await asyncio.to_thread(rig.influx.wait_until_up)
    return True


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


async def smtp_down(rig: Rig, _chance: random.Random) -> bool:
    async with rig.hub_turn:
        await must(rig.operator.has_heartbeat, "a working hub sends no heartbeat")
        failures, rig.smtp.cut = rig.smtp.failures, True
        rig.smtp.hang_up()
        felt, since_s = await until(lambda: rig.smtp.failures > failures), time.time()
        await must(
            lambda: rig.operator.misses_heartbeat("mail fails", since_s, 120),
            "a hub that can't mail sends heartbeats",
        )
        rig.smtp.mend()
    return felt


async def smtp_reply_lost(rig: Rig, chance: random.Random) -> bool:
    """The one case in which a mail must arrive twice."""
    rig.smtp.hang_up_after = b"\r\n.\r\n"
    return await _through(rig.smtp, chance)


async def smtp_refusing_one_recipient(rig: Rig, chance: random.Random) -> bool:
    rig.refusals[chance.choice(RECIPIENTS)] = "450 Mailbox busy"
    felt = await _felt(lambda: rig.refusals.used, chance)
    rig.refusals.clear()
    return felt


OF_STATIONS = (station_killed, link_cut, spool_tail_torn, station_disk_failing)
OF_INFLUXDB = (influxdb_down, influxdb_answering_with_errors, influxdb_reply_lost)
OF_MAIL = (smtp_down, smtp_refusing_one_recipient, smtp_reply_lost)
