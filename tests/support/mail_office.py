"""The mailer, its database and a real SMTP server, on a clock that the test moves."""

import email
import email.policy
import re
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from zoneinfo import ZoneInfo

from groundwatch.alerts.intake import take_events, take_notice, take_withdrawn
from groundwatch.alerts.mailer import Mailer
from groundwatch.alerts.settings import Locality, MailServer, MailSettings
from groundwatch.alerts.subscriptions import request_subscription
from groundwatch.simulators.mail_server import mail_server
from groundwatch.storage.database import Database
from groundwatch.storage.mail.log import find_entries
from groundwatch.storage.mail.outbox import outbox_state
from groundwatch.storage.mail.subscriptions import Interest, mark_confirmed, subscriptions
from groundwatch.storage.results.events import add_events, withdraw_event
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_event

OPERATOR = "operator@example.edu"
RESEARCHER = "researcher@example.edu"
BASE_URL = "https://vibration.example.edu"
LOCALITY = Locality(
    {"wilcox": "Wilcox Hall", "chemistry": "Chemistry", "roberts": "Roberts Hall"},
    ZoneInfo("America/Los_Angeles"),
)


def settings_for(port, **changes):
    server = MailServer("127.0.0.1", port, "none")
    return replace(
        MailSettings(server, "hub@example.edu", (OPERATOR,), BASE_URL, ("example.edu",)), **changes
    )


def exceedance(excess_db=11.0, **overrides):
    """`made_event`, with this excess at 63 Hz."""
    event = made_event(**overrides)
    at = event.bands_hz.index(63.0)

    def shifted(levels):
        return tuple(level + excess_db - 11 if n == at else level for n, level in enumerate(levels))

    (judgement,) = event.judgements
    judgement = replace(judgement, excess_db=shifted(judgement.excess_db), worst_excess_db=excess_db)
    levels = {name: shifted(getattr(event, name)) for name in ("train_vdb", "lower_vdb", "upper_vdb")}
    return replace(event, judgements=(judgement,), **levels)


def read_maildir(maildir, recipient=None):
    """In order of arrival. Python's Maildir names end in a counter: ...Q<count>.<host>."""
    files = sorted((maildir / "new").glob("*"), key=lambda path: int(re.search(r"Q(\d+)\.", path.name)[1]))
    mails = [email.message_from_bytes(path.read_bytes(), policy=email.policy.default) for path in files]
    return [mail for mail in mails if recipient in (None, mail["X-RcptTo"])]


def text_of(mail):
    return "\n".join(part.get_content() for part in mail.walk() if part.get_content_type() == "text/plain")


def html_of(mail):
    return mail.get_body(("html",)).get_content()


def event_ids(mail):
    return set(re.findall(r"/events/(\w+)", text_of(mail)))


class Office:
    def __init__(self, database, maildir, settings, refusals):
        self.database, self.maildir, self.settings, self.refusals = database, maildir, settings, refusals
        self.now_ns = CENTRE_NS + 40 * SECOND_NS
        self.restart()

    def restart(self, **changes):
        self.settings = replace(self.settings, **changes)
        self.mailer = Mailer(self.database, self.settings, LOCALITY, lambda: self.now_ns)

    async def wait(self, seconds):
        await self.mailer.step()
        self.now_ns += round(seconds * SECOND_NS)
        await self.mailer.step()

    def store(self, *events):
        with self.database.transaction() as connection:
            take_events(connection, add_events(connection, events, replace=True))

    def train(self, excess_db=11.0, **overrides):
        """Stores an exceedance that passed 40 s ago."""
        event = exceedance(excess_db, **{"centre_ns": self.now_ns - 40 * SECOND_NS, **overrides})
        self.store(event)
        return event

    def withdraw(self, event):
        with self.database.transaction() as connection:
            withdraw_event(connection, event, "It was a truck.")
            take_withdrawn(connection, [event])

    def notify(self, *notices):
        with self.database.transaction() as connection:
            for notice in notices:
                take_notice(connection, notice)

    def subscribe(self, address=RESEARCHER, **interest):
        with self.database.transaction() as connection:
            request_subscription(
                connection, address, Interest(**interest), "here", self.settings, LOCALITY, self.now_ns
            )
            subscription = subscriptions(connection)[-1]
            mark_confirmed(connection, subscription.id, self.now_ns)
        return subscription

    def mails(self, recipient=OPERATOR):
        """All but those that ask for a confirmation."""
        return [
            mail for mail in read_maildir(self.maildir, recipient) if "subscription" not in mail["Subject"]
        ]

    def subjects(self, recipient=OPERATOR):
        return [mail["Subject"] for mail in self.mails(recipient)]

    def log(self, **filters):
        with self.database.reading() as connection:
            return find_entries(connection, **filters)[::-1]

    def state(self):
        with self.database.reading() as connection:
            return outbox_state(connection)


@asynccontextmanager
async def open_office(folder):
    refusals = {}
    async with mail_server(folder / "mail", refusals=refusals) as port:
        with closing(Database(folder / "groundwatch.sqlite")) as database:
            yield Office(database, folder / "mail", settings_for(port), refusals)
