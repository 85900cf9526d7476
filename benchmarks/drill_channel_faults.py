"""The drill's faults of one channel: bad samples, a wrong clock, a second sender, a move and a new name."""

import asyncio
import random
import shutil
from dataclasses import dataclass
from functools import partial

from benchmarks.drill_daemon import FAULTY, RENAMED
from benchmarks.drill_faults import Broken, mailed, must
from benchmarks.drill_parts import SHEDS, Daemon, Rig, until
from benchmarks.drill_record import TOLERANCE_DB, apart_db
from groundwatch.core.times import DAY_NS, MINUTE_NS, SECOND_NS, to_iso
from groundwatch.storage.waveforms.miniseed import Records

_AHEAD_NS = 3650 * DAY_NS


def _levels_end_ns(rig: Rig) -> int:
    found = rig.rows("SELECT max(end_second) FROM level_series WHERE channel = ?", rig.lab_id)
    return (found[0][0] or 0) * SECOND_NS if found else 0


async def measured(rig: Rig, ahead_ns: int = 0) -> None:
    """Waits for levels of the present."""
    now_ns = rig.due_ns() + ahead_ns
    await must(lambda: now_ns < _levels_end_ns(rig) < now_ns + DAY_NS, f"{rig.lab_id} is no longer measured")


async def absurd_samples(rig: Rig, _chance: random.Random) -> bool:
    gaps = "SELECT 1 FROM gaps WHERE channel = ? AND start_ns > ? AND end_ns - start_ns < 5000000"
    since_ns = rig.due_ns()
    rig.order(samples="absurd")
    await asyncio.sleep(1)
    rig.order(samples=None)
    return await until(lambda: rig.rows(gaps, FAULTY, since_ns))


async def nan_every_8_s(rig: Rig, _chance: random.Random) -> bool:
    async with mailed(rig, "unmeasured", FAULTY):
        rig.order(samples="nan")
    rig.order(samples=None)
    return True


async def analysis_failing(rig: Rig, _chance: random.Random) -> bool:
    async with mailed(rig, "skipped", FAULTY):
        rig.order(samples="bug")
    rig.order(samples=None)
    return True


async def tracking_failing(rig: Rig, _chance: random.Random) -> bool:
    async with mailed(rig, "skipped", FAULTY):
        rig.order(tracking_fails=True)
    rig.order(tracking_fails=False)
    return True


async def clock_years_ahead(rig: Rig, chance: random.Random) -> bool:
    """Of the hub and of one station, as on one PC: at a start, or while they run."""
    async with rig.hub_turn:
        async with mailed(rig, "clock", "hub"):
            if boots := chance.random() < 0.5:
                rig.hub.kill()
            rig.order(ahead_ns=_AHEAD_NS)
            if boots:
                rig.hub.start()
        await measured(rig, _AHEAD_NS)
        await asyncio.sleep(3)
        async with mailed(rig, "set_aside", FAULTY):
            rig.order(ahead_ns=0)
    return True


async def station_dead(rig: Rig, _chance: random.Random) -> bool:
    async with rig.hub_turn, mailed(rig, "silent", FAULTY):
        rig.lab.kill()
    rig.lab.start()
    return True


async def station_started_on_a_disk_that_cannot_be_written(rig: Rig, _chance: random.Random) -> bool:
    spool, away = rig.lab.spool, rig.folder / "away"
    async with mailed(rig, "spool", "lab"):
        rig.lab.kill()
        spool.rename(away)
        spool.touch()
        rig.lab.start("from_now")
    rig.lab.kill()
    spool.unlink()
    away.rename(spool)
    rig.lab.start()
    return True


async def portaudio_not_starting(rig: Rig, _chance: random.Random) -> bool:
    before = rig.lab.logged("PortAudio doesn't start")
    rig.lab.kill()
    rig.lab.start("broken_card")
    return await until(lambda: rig.lab.logged("PortAudio doesn't start") > before)


def _remove(spare: Daemon) -> None:
    spare.kill()
    shutil.rmtree(spare.spool)


async def station_cloned(rig: Rig, _chance: random.Random) -> bool:
    """The clone has the same name and key, and other samples. In the end it delivers what it had to hold."""
    async with mailed(rig, "two_senders", FAULTY):
        rig.spare.start("from_now")
    rig.lab.kill()
    await measured(rig)
    _remove(rig.spare)
    rig.lab.start()
    return True


async def spare_standing_in(rig: Rig, _chance: random.Random) -> bool:
    """The old station then comes back with the minutes before the spare's, which must be analysed too."""
    rig.lab.link.cut = True
    rig.lab.link.hang_up()
    missed_s = (rig.due_ns() + MINUTE_NS) // MINUTE_NS * 60
    await must(lambda: rig.due_ns() > (missed_s + 60) * SECOND_NS, "time stands still")
    rig.spare.start("from_now")
    await measured(rig)
    _remove(rig.spare)
    rig.lab.link.mend()
    rig.late_minutes_s.append(missed_s)
    return True


async def _last_seconds(rig: Rig) -> dict[str, str]:
    """A period that the channel has spent as it is configured now."""
    await measured(rig)
    start_ns = rig.due_ns()
    await must(lambda: _levels_end_ns(rig) > start_ns + MINUTE_NS, f"{rig.lab_id} is no longer measured")
    return {"start": to_iso(start_ns + 30 * SECOND_NS), "end": to_iso(start_ns + 40 * SECOND_NS)}


@dataclass(frozen=True)
class _Served:
    level_vdb: list[list[float | None]]
    samples: bytes

    def matches(self, other: "_Served | None") -> bool:
        """Late samples may have had these seconds analysed again in between."""
        return (
            other is not None
            and self.samples == other.samples
            and apart_db(self.level_vdb, other.level_vdb) <= TOLERANCE_DB
        )


def _served(rig: Rig, **query: str) -> _Served | None:
    """None if the hub knows of neither levels nor a waveform."""
    levels, waveform = (rig.get(f"/api/v1/{each}", **query) for each in ("levels", "waveform.mseed"))
    if levels.status_code == waveform.status_code == 404:
        return None
    if not (levels.is_success and waveform.is_success and levels.json()["runs"]):
        raise Broken(f"{query} gives {levels.text[:200]}, and {waveform.status_code} for its waveform")
    blocks = Records.found_in(waveform.content).blocks(FAULTY)
    level_vdb = [second for run in levels.json()["runs"] for second in run["level_vdb"]]
    return _Served(level_vdb, b"".join(each.samples.tobytes() for each in blocks))


async def _reconfigure(rig: Rig, channel: str, building: str) -> None:
    rig.lab.kill()
    if not await asyncio.to_thread(rig.hub.stop, 70):
        raise Broken("the hub doesn't stop")
    rig.lab_id, rig.lab_building = channel, building
    rig.write_configurations()
    rig.hub.start()
    rig.lab.start("from_now", *["renamed"] * (channel == RENAMED))


async def sensor_moved(rig: Rig, _chance: random.Random) -> bool:
    old, new = SHEDS if rig.lab_building == SHEDS[0] else reversed(SHEDS)
    served = partial(asyncio.to_thread, _served, rig)
    async with rig.hub_turn:
        past = await served(building=old, **(before := await _last_seconds(rig)))
        await _reconfigure(rig, FAULTY, new)
        after = await _last_seconds(rig)
        if not past or not past.matches(await served(building=old, **before)):
            raise Broken(f"the past of {FAULTY} didn't stay with {old}")
        if await served(building=new, **before):
            raise Broken(f"the past of {FAULTY} went to {new}")
        if await served(building=old, **after) or not await served(building=new, **after):
            raise Broken(f"the present of {FAULTY} didn't go to {new}")
    return True


async def channel_renamed(rig: Rig, _chance: random.Random) -> bool:
    """And then given its first name again."""
    served = partial(asyncio.to_thread, _served, rig)
    async with rig.hub_turn:
        before = await _last_seconds(rig)
        for old, new in ((FAULTY, RENAMED), (RENAMED, FAULTY)):
            past = await served(channel=old, **before)
            await _reconfigure(rig, new, rig.lab_building)
            after = await _last_seconds(rig)
            for asked in ({"channel": old}, {"building": rig.lab_building}):
                if not past or not past.matches(await served(**asked, **before)):
                    raise Broken(f"once {old} is renamed, {asked} no longer gives its past")
            before = after
    return True


OF_ONE_CHANNEL = (
    absurd_samples,
    nan_every_8_s,
    analysis_failing,
    tracking_failing,
    clock_years_ahead,
    station_dead,
    station_started_on_a_disk_that_cannot_be_written,
    portaudio_not_starting,
    station_cloned,
    spare_standing_in,
    sensor_moved,
    channel_renamed,
)
