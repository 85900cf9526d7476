"""The hub daemon: wires the link, the analysis, the outboxes, health and the HTTP server together."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

from groundwatch.acquisition.link import Receiver
from groundwatch.alerts.mailer import run_mailer
from groundwatch.api.app import create_app
from groundwatch.api.context import Context
from groundwatch.config.root import Config
from groundwatch.daemon.running import endless, run_together
from groundwatch.hub.http_server import serve_http, take_port
from groundwatch.hub.line_workers import line_workers
from groundwatch.hub.report_schedule import ReportSchedule
from groundwatch.monitor.health.monitor import Clocks, Monitor
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.sample_flow import SampleFlow
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.influx.delivery import run_influx
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.results.calibrations import record_calibration
from groundwatch.storage.retention import run_retention
from groundwatch.storage.waveforms.archive import Archive

_log = logging.getLogger(__name__)


async def run_hub(config: Config, clock_ns: Callable[[], int] = time.time_ns, clock_speed: float = 1) -> None:
    """Runs until cancelled. `clock_ns` is the clock that samples are stamped by."""
    monitored, folder, access = config.monitored(), DataFolder(config.hub.data_dir), config.http.access()
    site, setups, zone = monitored.site, monitored.setups, config.timezone
    influx = config.influxdb.settings() if config.influxdb else None
    mail = config.mail.settings(access.public_url) if config.mail else None
    for caution in site.cautions:
        _log.warning("%s", caution)
    with ExitStack() as held:
        held.enter_context(folder.lock())
        listener = held.enter_context(take_port(config.http.host, config.http.port, "serve HTTP"))
        database = held.enter_context(closing(Database(folder.database_path)))
        folder.waveforms_path.mkdir(exist_ok=True)
        archive = held.enter_context(closing(Archive(folder.waveforms_path)))
        threads = held.enter_context(ThreadPoolExecutor(2, "samples"))
        with database.transaction() as connection:
            for setup in setups:
                record_calibration(connection, setup.channel, setup.sensor, time.time_ns())

        monitor = Monitor(
            config.health_settings(), setups, database, archive.end_ns, Clocks(samples_ns=clock_ns)
        )
        new_pipeline = partial(
            Pipeline,
            monitored,
            database,
            archive,
            influx=bool(influx),
            mail=bool(mail),
            hear_glitches=monitor.hear_glitches,
        )
        flow = SampleFlow(archive, new_pipeline, monitor.hear_blocks, threads)
        receiver = Receiver(
            config.hub.listen,
            flow.accept,
            keys=config.hub.keys(),
            report=monitor.hear_report,
            max_ahead_s=config.hub.ahead_limit_s,
        )
        history = LevelHistory(database, influx)
        context = Context(
            database,
            archive,
            history,
            site,
            setups,
            monitored.line,
            zone,
            access,
            mail,
            monitor.health,
            clock_ns,
            clock_speed,
        )
        workers = [
            serve_http(create_app(context), listener, config.http.trusted_proxies()),
            receiver.run(),
            flow.keep_archiving(),
            flow.keep_analysing(),
            monitor.run(flow.state, flow.analysed_until_ns),
            run_retention(database, archive, config.retention.settings(), monitor.warn_of_disk),
            *line_workers(config, monitored, database, clock_ns),
        ]
        if influx:
            workers.append(run_influx(database, influx))
        if mail:
            names = {building.id: building.name for building in site.buildings.values()}
            workers.append(run_mailer(database, mail, names, zone, clock_ns))
        if config.reports.daily or config.reports.monthly:
            workers.append(ReportSchedule(config.reports, monitored, database, zone).run(clock_ns))
        _log.info("Stations connect to %s. The dashboard is at %s/", config.hub.listen, access.public_url)
        await run_together(*map(endless, workers))
