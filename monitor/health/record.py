"""Checks the database for damage: at the start, once a day, and when some reader has met any."""

import asyncio
import threading
import time
from pathlib import Path

from groundwatch.core.phrases import listed
from groundwatch.core.times import DAY_S
from groundwatch.monitor.health.status import HUB, Report
from groundwatch.storage.damage import ADVICE, ENCOUNTERS
from groundwatch.storage.inspection import find_damage

_SOONEST_AGAIN_S = 600


async def watch_record(path: Path, report: Report) -> None:
    """Runs until cancelled. An inspection can take minutes, so what a reader has met is reported at once."""
    stopping, damage, explained = threading.Event(), list[str](), ENCOUNTERS.count

    async def inspect() -> None:
        nonlocal damage, explained
        while True:
            count, began_s = ENCOUNTERS.count, time.monotonic()
            damage, explained = await asyncio.to_thread(find_damage, path, stopping.is_set), count
            while time.monotonic() - began_s < DAY_S:
                await asyncio.sleep(_SOONEST_AGAIN_S)
                if ENCOUNTERS.count > explained and not damage:
                    break

    inspecting = asyncio.create_task(inspect())
    try:
        while not (await asyncio.wait([inspecting], timeout=1))[0]:
            if damage or ENCOUNTERS.count > explained:
                sentence = (
                    f"In {path}, {listed(damage) or ENCOUNTERS.latest}. "
                    f"Samples are archived as before, and what can't be read is left out. {ADVICE}."
                )
                report("record", HUB, sentence)
        inspecting.result()
    finally:
        stopping.set()
        inspecting.cancel()
