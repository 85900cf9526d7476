"""Reminds the operators of calibrations: once when they are near, and once when they are due."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from datetime import date, tzinfo

from groundwatch.alerts.intake import Notice, take_notice
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.descriptions import instrument_words
from groundwatch.core.phrases import listed
from groundwatch.core.times import to_datetime
from groundwatch.storage.database import Database

WARNING_DAYS = 30
_LOOK_EVERY_S = 600


def reminders(setups: Sequence[ChannelSetup], now_ns: int, zone: tzinfo) -> Iterator[Notice]:
    """The notices for calibrations that are near or due. Channels with the same date share one."""
    today = to_datetime(now_ns).astimezone(zone).date()
    by_date: dict[date, list[ChannelSetup]] = {}
    for setup in setups:
        if (due := setup.instrument.calibration_due) and (due - today).days <= WARNING_DAYS:
            by_date.setdefault(due, []).append(setup)
    for due, its_setups in sorted(by_date.items()):
        channels = [each.channel for each in its_setups]
        stage = "falls due on" if today < due else "has been due since"
        paragraphs = (
            "\n".join(f"{each.channel}: {instrument_words(each.instrument)}." for each in its_setups),
            "Measuring goes on, but the evidence of any event after that date says that it was overdue. "
            "After calibrating, enter calibrated_on, certificate and calibration_due, and restart the hub.",
        )
        subject = f"Calibration of {listed(channels, 3)} {stage} {due}"
        key = f"calibration {stage} {due} {' '.join(channels)}"
        yield Notice(key, subject, "\n\n".join(paragraphs), now_ns, link="/settings")


async def remind_of_calibrations(
    database: Database, setups: Sequence[ChannelSetup], zone: tzinfo, clock_ns: Callable[[], int]
) -> None:
    """Runs until cancelled."""

    def remind() -> None:
        for notice in reminders(setups, clock_ns(), zone):
            with database.transaction() as connection:
                take_notice(connection, notice)

    while True:
        await asyncio.to_thread(remind)
        await asyncio.sleep(_LOOK_EVERY_S)
