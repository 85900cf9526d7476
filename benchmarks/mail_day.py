"""What a default subscriber gets from a simulated day of 400 trains, from samples to a real SMTP server.

Run: python -m benchmarks.mail_day [--buildings wilcox ...] [--hours 24] [--seed 1] [--maildir DIR]
"""

import argparse
import asyncio
import email
import email.policy
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

from groundwatch.alerts.mailer import Mailer
from groundwatch.alerts.settings import Locality, MailServer, MailSettings
from groundwatch.core.times import HOUR_NS, SECOND_NS
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SimulatedCampus, channel_id
from groundwatch.simulators.mail_server import mail_server
from groundwatch.simulators.traffic import Traffic
from groundwatch.storage.database import Database
from groundwatch.storage.mail.log import find_entries
from groundwatch.storage.mail.subscriptions import Interest, add_subscription, mark_confirmed
from groundwatch.storage.results.events import find_events
from groundwatch.storage.waveforms.archive import Archive

MOST_MAILS = 25
LONGEST_DELAY_S = 60
_START_NS = 1_780_000_000 * SECOND_NS
_STEP_NS = 5 * SECOND_NS
_SUBSCRIBER = "researcher@example.edu"
_TRAFFIC = Traffic(headway_s=216, speeds_mph=(25, 35), cars=(2, 3, 4), train_sigma_db=2, rough_share=0.02)


async def simulate(database: Database, archive: Archive, maildir: Path, options: argparse.Namespace) -> float:
    """Gives the CPU time that the mailer and the mail server took, in seconds."""
    site = uw_site()
    buildings = [site.building(each) for each in options.buildings]
    campus = SimulatedCampus(buildings, site, seed=options.seed, origin_ns=_START_NS, traffic=_TRAFFIC)
    setups = tuple(
        channel_setup(channel_id(each.id), campus.sensor(channel_id(each.id)), each.id) for each in buildings
    )
    pipeline = Pipeline(Monitored(site, setups), database, archive, influx=False, mail=True)
    locality = Locality({each.id: each.name for each in buildings}, ZoneInfo("America/Los_Angeles"))
    with database.transaction() as connection:
        add_subscription(connection, _SUBSCRIBER, Interest(), _START_NS, "confirm", "unsubscribe")
        mark_confirmed(connection, 1, _START_NS)
    now_ns, cpu_s = _START_NS, 0.0
    async with mail_server(maildir) as port:
        server = MailServer("127.0.0.1", port, "none")
        settings = MailSettings(server, "hub@example.edu", ("operator@example.edu",), "http://127.0.0.1:8000")
        mailer = Mailer(database, settings, locality, lambda: now_ns)
        while now_ns < _START_NS + options.hours * HOUR_NS:
            pipeline.take(list(campus.blocks(now_ns, now_ns + _STEP_NS)), 0.0)
            now_ns += _STEP_NS
            before_s = time.process_time()
            await mailer.step()
            cpu_s += time.process_time() - before_s
        # The last trains' digest.
        now_ns += round(settings.pace.digest_s * SECOND_NS)
        await mailer.step()
    return cpu_s


def _linked_events(maildir: Path) -> list[set[str]]:
    """For each of the subscriber's mails, the events that it reports as exceedances."""
    linked = []
    for path in (maildir / "new").iterdir():
        mail = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
        if mail["To"] == _SUBSCRIBER:
            texts = (part.get_content() for part in mail.walk() if part.get_content_type() == "text/plain")
            reported = "".join(text.partition("\nWithdrawn:")[0] for text in texts)
            linked.append(set(re.findall(r"/events/(\w+)", reported)))
    return linked


def report(database: Database, maildir: Path) -> bool:
    with database.reading() as connection:
        events, _ = find_events(connection, verdict="exceeds", confirmed=True, limit=10**6)
        entries = find_entries(connection, state="sent", recipient=_SUBSCRIBER, limit=10**6)[::-1]
    by_id, linked = {event.id: event for event in events}, _linked_events(maildir)
    told = Counter(event_id for ids in linked for event_id in ids)
    delays_s = []
    for entry in entries:
        print(f"{(entry.made_ns - _START_NS) / HOUR_NS:5.2f} h  {entry.reason:9}  {entry.subject}")
        if entry.reason != "digest" and entry.event_id in by_id:
            delays_s.append((entry.made_ns - by_id[entry.event_id].end_ns) / SECOND_NS)
    left_out, twice = len(by_id.keys() - told.keys()), sum(count > 1 for count in told.values())
    print(
        f"{len(events)} confirmed exceedances in {len(linked)} mails: {left_out} left out, {twice} told twice"
    )
    print(f"{len(told.keys() - by_id.keys())} were mailed and later withdrawn")
    print(f"Urgent mails went {', '.join(f'{each:.0f}' for each in delays_s)} s after their passage's end")
    in_time = bool(delays_s) and delays_s[0] <= LONGEST_DELAY_S
    return len(linked) <= MOST_MAILS and not left_out and not twice and in_time


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", nargs="+", default=["wilcox"])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--maildir", type=Path, help="keep the mails in this new folder")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(Path(folder, "record.sqlite"))) as database,
        closing(Archive(Path(folder, "waveforms"))) as archive,
    ):
        maildir = options.maildir or Path(folder, "mail")
        cpu_s = asyncio.run(simulate(database, archive, maildir, options))
        print(f"Mail took {cpu_s:.0f} s of CPU")
        return 0 if report(database, maildir) else 1


if __name__ == "__main__":
    sys.exit(main())
