"""Time, memory and size of a day's and a month's report on 24 buildings, and what they cost the hub itself.

python -m benchmarks.reports [--keep REPORT.pdf]
"""

import argparse
import asyncio
import resource
import tempfile
import time
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

from benchmarks.year_record import BUILDINGS, TRAINS_A_DAY, write_record
from groundwatch.analysis.line import Line
from groundwatch.core.times import DAY_NS, SECOND_NS
from groundwatch.monitor.monitored import channel_setup
from groundwatch.predict.site import uw_site
from groundwatch.reports.monitoring.order import Order, checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.process import Report, make_in_subprocess
from groundwatch.simulators.campus import channel_id
from groundwatch.simulators.sensors import ACCELEROMETER
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.baselines import add_baseline, make_baseline


def _measure(order: Order) -> Report:
    before, own_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.process_time()
    report = asyncio.run(make_in_subprocess(order))
    after, own_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.process_time() - own_s
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(
        f"A {order.period.length}: {cpu_s:.0f} s of CPU, {after.ru_maxrss / 1024:.0f} MB at most, "
        f"a PDF of {len(report.pdf) / 1e6:.1f} MB. The caller spent {own_s * 1000:.0f} ms of CPU"
    )
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="REPORT.pdf", help="write the month's report here")
    arguments = parser.parse_args()
    month = ReportPeriod.named("month", "2026-05", ZoneInfo("America/Los_Angeles"))
    day = ReportPeriod.holding("day", month.end_ns - 1, month.zone)
    setups = [channel_setup(channel_id(each), ACCELEROMETER, each) for each in BUILDINGS]
    print(f"{len(setups)} buildings, {TRAINS_A_DAY} trains a day")
    with tempfile.TemporaryDirectory() as temporary:
        folder = DataFolder(Path(temporary))
        write_record(folder, month.end_ns // SECOND_NS, days=31, waveforms=0)
        with closing(Database(folder.database_path)) as database:
            with database.transaction() as connection:
                first_day_ns = month.start_ns, month.start_ns + DAY_NS
                add_baseline(
                    connection, make_baseline(connection, [each.channel for each in setups], *first_day_ns)
                )
            for period in (day, month):
                report = _measure(
                    checked_order(database, uw_site(), setups, Line(), period, month.end_ns + DAY_NS)
                )
    if arguments.keep:
        arguments.keep.write_bytes(report.pdf)


if __name__ == "__main__":
    main()
