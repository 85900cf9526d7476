"""Takes notices into the outbox, for the operators."""

import sqlite3
from collections.abc import Sequence
from urllib.parse import urlsplit

from groundwatch.alerts.message import Letter, sealed
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.storage.database import Database
from groundwatch.storage.mail.intake import Notice, close_notices, waiting_notices, with_attachment
from groundwatch.storage.mail.outbox import fewest_queued, queue_mail
from groundwatch.storage.mail.silences import Silence, covering_silence

MOST_SINGLE_NOTICES = 10
"""More than this at once go into one mail."""
MOST_QUEUED = 50
"""With this many mails waiting for the server, further notices wait to be bundled."""


def queue_notice_mails(database: Database, settings: MailSettings, locality: Locality, now_ns: int) -> None:
    with database.reading() as view:
        for group in _due_groups(view, settings, now_ns):
            letter = notices_letter([with_attachment(view, notice) for notice in group], settings, locality)
            mails = [sealed(letter, settings, operator, now_ns) for operator in settings.operators]
            with database.transaction() as connection:
                for mail in mails:
                    queue_mail(connection, mail, "notice", "bundle" if len(group) > 1 else "notice", now_ns)
                close_notices(connection, [notice.key for notice in group], now_ns)


def holding_silence(connection: sqlite3.Connection, notice: Notice, time_ns: int) -> Silence | None:
    """The silence that holds a notice back, if any.

    A fault that began during maintenance may outlast it, so a silence delays notices and drops none.
    """
    return covering_silence(connection, notice.building, time_ns) if notice.building else None


def _due_groups(connection: sqlite3.Connection, settings: MailSettings, now_ns: int) -> list[list[Notice]]:
    """The notices of each mail that can go now."""
    notices = waiting_notices(connection)
    if not notices or fewest_queued(connection, settings.operators) >= MOST_QUEUED:
        return []

    due = [notice for notice in notices if not holding_silence(connection, notice, now_ns)]
    burst = len(due) > MOST_SINGLE_NOTICES
    bundle = [
        each
        for each in due
        if not each.attachment and (burst or holding_silence(connection, each, each.time_ns))
    ]
    bundled = {notice.key for notice in bundle}
    singles = [[notice] for notice in due if notice.key not in bundled]
    return [bundle, *singles[:MOST_SINGLE_NOTICES]] if bundle else singles[:MOST_SINGLE_NOTICES]


def notices_letter(notices: Sequence[Notice], settings: MailSettings, locality: Locality) -> Letter:
    latest = notices[-1]
    entries = [
        {
            "subject": notice.subject,
            "moment": locality.moment(notice.time_ns),
            "text": notice.text.strip(),
            "of_health": notice.link == "/health",
            "url": _url(notice.link, settings),
        }
        for notice in notices
    ]
    subject = f"{len(notices)} notices, the latest: {latest.subject}" if len(notices) > 1 else latest.subject
    return Letter(subject, "notices", {"notices": entries}, attachment=latest.attachment)


def _url(link: str | None, settings: MailSettings) -> str | None:
    if not link or urlsplit(link).scheme in ("http", "https"):
        return link
    return f"{settings.base_url}/{link.lstrip('/')}"
