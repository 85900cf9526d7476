"""The second stage, a rate limit: whether a recipient's waiting exceedances are mailed now or in a digest."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from groundwatch.alerts.settings import Pace
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from groundwatch.storage.mail.items import Item, Topic, worst_mailed_db
from groundwatch.storage.mail.log import LogState, exceedance_mails

SendReason = Literal["first", "new_place", "worse", "going_on", "ended", "digest"]
HoldReason = Literal["gathering", "routine", "same_train", "daily_limit", "undelivered", "refused"]

LATE_NS = HOUR_NS
"""An exceedance that reaches the mailer later than this is history, and never urgent."""
MOST_BREAK_INS = 12
"""Urgent mails in any 24 hours. With a digest every two hours at most, that makes 24 mails."""
_REMEMBERED_DIGESTS = 3
_CROSSING_NS = 120 * SECOND_NS
"""A train's exceedances at different buildings come within about this time."""
_BREAK_INS = ("new_place", "worse", "going_on", "ended")
_REPEAT_NS = 15 * MINUTE_NS
"""A level that keeps returning over its limit is urgent again only once it has stayed over for this long."""


@dataclass(frozen=True)
class PastMail:
    """An earlier mail to the same recipient."""

    made_ns: int
    reason: str
    state: LogState
    worst_db: Mapping[Topic, float]
    """The greatest excess that it told of."""


@dataclass(frozen=True)
class Decision:
    """Whether to send or to hold a recipient's exceedances, with the reason."""

    reason: SendReason | HoldReason
    lead: Item
    """The exceedance for the subject line."""
    until_ns: int | None = None
    """When a hold ends, if nothing else happens."""
    worse_by_db: float | None = None

    @property
    def send(self) -> bool:
        return self.reason in ("first", "digest", *_BREAK_INS)


def past_mails(connection: sqlite3.Connection, recipient: str, pace: Pace, now_ns: int) -> list[PastMail]:
    since_ns = now_ns - max(DAY_NS, round(_REMEMBERED_DIGESTS * pace.digest_s * SECOND_NS))
    return [
        PastMail(mail.made_ns, mail.reason, mail.state, worst_mailed_db(connection, mail.id, LATE_NS))
        for mail in exceedance_mails(connection, recipient, since_ns)
    ]


def decide(waiting: Sequence[Item], past: Sequence[PastMail], pace: Pace, now_ns: int) -> Decision:
    """Decides whether a recipient's exceedances go now.

    `waiting` holds one item or more, and `past` is oldest first.
    """
    worst = _worst(waiting)
    if any(mail.state == "queued" for mail in past):
        return Decision("undelivered", worst)

    # Times ahead of the clock mean that it was set back. Waiting for them could take years.
    past = [mail for mail in past if mail.made_ns <= now_ns]
    digest_ns = round(pace.digest_s * SECOND_NS)
    if not past or now_ns >= past[-1].made_ns + digest_ns:
        was_held = bool(past) and any(item.arrived_ns < past[-1].made_ns + digest_ns for item in waiting)
        reason: SendReason = "digest" if was_held or worst.state == "to_correct" else "first"
        if reason == "first" and worst.phase == "ended":
            reason = "ended"
        return _when_gathered(Decision(reason, worst), waiting, pace, now_ns)

    last, due_ns = past[-1], past[-1].made_ns + digest_ns
    if last.state == "failed":
        return Decision("refused", worst, due_ns)
    told_db = _told_db([mail for mail in past if now_ns - mail.made_ns < _REMEMBERED_DIGESTS * digest_ns])
    urgent = [item for item in waiting if _is_urgent(item, told_db, pace)]
    if not urgent:
        return Decision("routine", worst, due_ns)
    recent_ns = [
        each.made_ns for each in past if each.reason in _BREAK_INS and now_ns - each.made_ns < DAY_NS
    ]
    if len(recent_ns) >= MOST_BREAK_INS:
        return Decision("daily_limit", worst, min(due_ns, recent_ns[0] + DAY_NS))

    lead = _worst(urgent)
    if _follows_same_train(urgent, last, now_ns):
        return Decision("same_train", lead, min(due_ns, last.made_ns + _CROSSING_NS))
    decision = Decision(lead.phase or "new_place", lead)
    if not lead.phase and (before_db := told_db.get(lead.topic)) is not None:
        decision = Decision("worse", lead, worse_by_db=lead.excess_db - before_db)
    return _when_gathered(decision, urgent, pace, now_ns)


def _worst(items: Sequence[Item]) -> Item:
    return max(items, key=lambda item: (item.state == "held", item.excess_db))


def _told_db(mails: Sequence[PastMail]) -> dict[Topic, float]:
    told_db: dict[Topic, float] = {}
    for mail in mails:
        for key, excess_db in mail.worst_db.items():
            told_db[key] = max(excess_db, told_db.get(key, excess_db))
    return told_db


def _is_urgent(item: Item, told_db: Mapping[Topic, float], pace: Pace) -> bool:
    if item.state != "held" or item.arrived_ns - item.centre_ns > LATE_NS:
        return False
    if item.phase == "ended" or (item.phase and item.length_ns >= _REPEAT_NS):
        return True
    before_db = told_db.get(item.topic)
    return before_db is None or item.excess_db >= before_db + pace.worse_db


def _follows_same_train(urgent: Sequence[Item], last: PastMail, now_ns: int) -> bool:
    """Whether these exceedances are likely from the train that the last urgent mail was about."""
    if last.reason == "digest" or not last.worst_db or now_ns >= last.made_ns + _CROSSING_NS:
        return False
    return not any(item.topic in last.worst_db for item in urgent)


def _when_gathered(decision: Decision, causes: Sequence[Item], pace: Pace, now_ns: int) -> Decision:
    since_ns = min(item.arrived_ns for item in causes)
    ready_ns = since_ns + round(pace.gather_s * SECOND_NS)
    return Decision("gathering", decision.lead, ready_ns) if since_ns <= now_ns < ready_ns else decision
