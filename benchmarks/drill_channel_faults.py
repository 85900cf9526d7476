"""The drill's faults of one channel: bad samples, a wrong clock, and a second computer that sends it."""

import asyncio
import random
import shutil

from benchmarks.drill_daemon import FAULTY
from benchmarks.drill_faults import mailed, must
from benchmarks.drill_parts import Daemon, Rig, until
from groundwatch.core.times import DAY_NS, MINUTE_NS, SECOND_NS

_AHEAD_NS = 3650 * DAY_NS


def _levels_end_ns(rig: Rig) -> int:
    found = rig.rows("SELECT max(end_second) FROM level_series WHERE channel = ?", FAULTY)
    return (found[0][0] or 0) * SECOND_NS if found else 0


async def measured(rig: Rig, ahead_ns: int = 0) -> None:
    """Waits for levels of the present."""
    now_ns = rig.due_ns() + ahead_ns
    await must(lambda: now_ns < _levels_end_ns(rig) < now_ns + DAY_NS, f"{FAULTY} is no longer measured")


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
)
