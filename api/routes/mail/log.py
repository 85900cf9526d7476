"""What was sent, held or failed, and why."""

import sqlite3
from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request

from groundwatch.alerts.exceedance_mail import waiting
from groundwatch.alerts.notice_mail import holding_silence
from groundwatch.alerts.phrases import REASONS, headline
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.api.access.guards import holder_of, reader
from groundwatch.api.context import Hub
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.mail.hub_mail import locality
from groundwatch.storage.mail.intake import waiting_notices
from groundwatch.storage.mail.log import LogState, find_entries
from groundwatch.storage.mail.outbox import MailKind

router = APIRouter(prefix="/api/v1/mail", tags=["mail"])


class MailEntry(View):
    """A mail, or exceedances that were held or dropped, with the reason."""

    time_ns: Time
    """When the mail was made, or since when something is held."""
    state: LogState
    kind: MailKind
    recipient: str | None
    """None where it concerns everyone. Without an operator token, only its domain is shown."""
    subject: str
    reason: str
    why: str
    """The reason, as a sentence."""
    detail: str | None = None
    """What the mail server said, or a silence's reason."""
    event_id: str | None = None
    """The event that the subject names."""
    exceedances: int = 0
    until_ns: Time | None = None
    """When a hold is to end."""
    finished_ns: Time | None = None
    attempts: int = 0
    message_id: str | None = None


class MailLog(View):
    enabled: bool
    """False where the hub's configuration has no [mail] section."""
    entries: list[MailEntry]
    next_cursor: str | None


@router.get("/log", dependencies=[Depends(reader)])
def mail_log(
    hub: Hub,
    request: Request,
    state: LogState | None = None,
    recipient: Annotated[str | None, Query(max_length=254, description="Needs an operator token.")] = None,
    event: Annotated[str | None, Query(max_length=100, description="Who was told of this event.")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$")] = None,
) -> MailLog:
    """The last 30 days, newest first. What is held now comes ahead of the first page."""
    is_operator = (holder := holder_of(request)) is not None and holder.role == "operator"
    if recipient and not is_operator:
        raise HTTPException(403, "searching by recipient needs an operator token")
    recipient, event = recipient.strip().lower() if recipient else None, event or None
    entries: list[MailEntry] = []
    with hub.database.reading() as connection:
        if hub.mail and cursor is None and state in (None, "held"):
            entries += _held_exceedances(connection, hub.mail, locality(hub), event, hub.clock_ns())
            entries += [] if event else _held_notices(connection, hub.clock_ns())
            entries = [entry for entry in entries if recipient in (None, entry.recipient)]
        before_id = None if cursor is None else int(cursor)
        found = find_entries(
            connection, state=state, recipient=recipient, event_id=event, before_id=before_id, limit=limit + 1
        )
    entries += [MailEntry.of(each, time_ns=each.made_ns, why=REASONS[each.reason]) for each in found[:limit]]
    if not is_operator:
        for entry in entries:
            entry.recipient = entry.recipient and f"…@{entry.recipient.rpartition('@')[2]}"
    next_cursor = str(found[limit - 1].id) if len(found) > limit else None
    return MailLog(enabled=hub.mail is not None, entries=entries, next_cursor=next_cursor)


def _held_exceedances(
    connection: sqlite3.Connection, settings: MailSettings, names: Locality, event_id: str | None, now_ns: int
) -> Iterator[MailEntry]:
    for each in waiting(connection, settings, now_ns):
        decision, lead = each.decision, each.decision.lead
        if event_id is None or any(item.event_id == event_id for item in each.items):
            yield MailEntry(
                time_ns=min(item.arrived_ns for item in each.items),
                state="held",
                kind="exceedances",
                recipient=each.recipient,
                subject=headline(names.name(lead.place), lead.band_hz, lead.excess_db)
                + ("" if lead.state == "held" else " (withdrawn)"),
                reason=decision.reason,
                why=REASONS[decision.reason],
                event_id=lead.event_id,
                exceedances=sum(item.state == "held" for item in each.items),
                until_ns=decision.until_ns,
            )


def _held_notices(connection: sqlite3.Connection, now_ns: int) -> Iterator[MailEntry]:
    for notice in waiting_notices(connection):
        silence = holding_silence(connection, notice, now_ns)
        reason = "after_silence" if silence else "in_line"
        yield MailEntry(
            time_ns=notice.time_ns,
            state="held",
            kind="notice",
            recipient=None,
            subject=notice.subject,
            reason=reason,
            why=REASONS[reason],
            detail=silence.reason if silence else None,
            until_ns=silence.end_ns if silence else None,
        )
