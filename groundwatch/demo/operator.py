"""What an operator would do, which the demo does so that its pages have something to show."""

import asyncio
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from groundwatch.analysis.channel_setup import DatedLimits
from groundwatch.config.root import Config
from groundwatch.core.tables.writing import csv_text
from groundwatch.core.times import HOUR_NS, MINUTE_NS, SECOND_NS, to_iso
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.monitor.revising import revise
from groundwatch.monitor.vehicles.naming import Namer
from groundwatch.monitor.vehicles.train_log import log_places, read_vehicle_log, take_log
from groundwatch.predict.site import uw_site
from groundwatch.simulators.traffic import Traffic
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results.baselines import add_baseline, current_baseline, freezing, make_baseline
from groundwatch.storage.results.changes import find_changes, log_change
from groundwatch.storage.results.limits import add_limits
from groundwatch.storage.waveforms.archive import Archive

REVISED_BUILDING = "electrical-engineering"
EARLIER_LIMITS_NS = 15 * MINUTE_NS
"""For so long, that building had a stricter threshold."""
_STRICTER_DB = 10
_BASELINE_NS = 2 * HOUR_NS
_WHO = "the demo"
_LOG_NAME = "train-log.csv"


def train_log(traffic: Traffic, seed: int, start_ns: int, end_ns: int) -> str:
    """The agency's log of a period: when each train passed Wilcox Hall."""
    chainage_ft, rows = uw_site().building("wilcox").chainage_ft or 0.0, []
    for number in traffic.numbers_near(chainage_ft, start_ns / 1e9, end_ns / 1e9):
        train = traffic.train(seed, number)
        if (
            train.drive
            and start_ns <= (time_ns := round(train.drive.time_s(chainage_ft)) * SECOND_NS) < end_ns
        ):
            rows.append((to_iso(time_ns), train.vehicle, train.direction, "Wilcox Hall"))
    return csv_text(("time", "vehicle", "direction", "building"), rows)


class DemoOperator:
    """Acts as the demo's operator: it uploads a train log, revises a limit and freezes a baseline."""

    def __init__(self, config: Config, began_ns: int, clock_ns: Callable[[], int]) -> None:
        self._config, self._began_ns, self._clock_ns = config, began_ns, clock_ns
        self._monitored, self._folder = config.monitored(), DataFolder(config.hub.data_dir)
        self._revised = next(each for each in self._monitored.setups if each.building == REVISED_BUILDING)

    def begin(self, log: str) -> None:
        """Enters the earlier, stricter limits and the train log, before the hub first starts.

        The feed tells only of the present, so the past needs the log.
        """
        config, setup = self._config, self._revised
        stricter = (
            replace(each, limit_vdb={band: level - _STRICTER_DB for band, level in each.limit_vdb.items()})
            for each in setup.criteria
        )
        (self._folder.path / _LOG_NAME).write_text(log, encoding="utf-8")
        places = log_places(self._monitored, {})
        trips = read_vehicle_log(log.encode(), _LOG_NAME, places, config.timezone, config.display())
        with self._folder.lock(), closing(Database(self._folder.database_path)) as database:
            with database.transaction() as connection:
                add_limits(connection, setup, DatedLimits(tuple(stricter)))
            take_log(Namer(database, self._monitored.line, ()), trips, _LOG_NAME, _WHO, self._clock_ns())

    async def revise_after(self, time_ns: int) -> None:
        """Reprocesses the first trains under the present threshold, once `time_ns` has been measured."""

        def work(database: Database) -> None:
            with database.reading() as connection:
                if find_changes(connection, kind="reprocessing", subject=self._revised.channel, limit=1):
                    return
            config, period_ns = self._config, (self._began_ns, self._began_ns + EARLIER_LIMITS_NS)
            reason = "The new threshold was agreed to hold for the earlier trains too."
            with closing(Archive(self._folder.waveforms_path)) as archive:
                reprocessor = Reprocessor(
                    self._monitored, database, archive, influx=False, who=_WHO, reason=reason
                )
                when = period_ns, self._clock_ns(), config.display(), config.timezone
                revise(reprocessor, [self._revised.channel], *when, new_limits=True)

        await self._once_measured(time_ns, work)

    async def freeze_baseline(self) -> None:
        """Freezes a baseline once the first hours of service are in the record."""

        def work(database: Database) -> None:
            channels = [each.channel for each in self._monitored.setups]
            with database.transaction() as connection:
                if not current_baseline(connection):
                    frozen = make_baseline(
                        connection, channels, self._began_ns, self._began_ns + _BASELINE_NS
                    )
                    add_baseline(connection, frozen)
                    log_change(connection, freezing(frozen, _WHO, self._clock_ns()))

        await self._once_measured(self._began_ns + _BASELINE_NS + 5 * MINUTE_NS, work)

    async def _once_measured(self, time_ns: int, work: Callable[[Database], None]) -> None:
        def attempt() -> bool:
            with closing(Database(self._folder.database_path)) as database:
                with database.reading() as connection:
                    if (levels_end_ns(connection, self._revised.channel) or 0) < time_ns:
                        return False
                work(database)
                return True

        while self._clock_ns() < time_ns or not await asyncio.to_thread(attempt):
            await asyncio.sleep(2)
