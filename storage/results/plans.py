"""Which passages wait to be measured. They are in the record, so a restart or a late station loses none."""

import sqlite3
from collections.abc import Iterable

from groundwatch.analysis.plans import PassagePlan
from groundwatch.core.times import DAY_NS
from groundwatch.storage.database import clamped
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.clock import expired_before_ns

_PLANS = Documents(PassagePlan)
_KEPT_NS = 30 * DAY_NS
"""A station that is later than this still has its own events, and gets its runs when they are worked out."""


def planned_channels(connection: sqlite3.Connection, run_id: str) -> set[str]:
    rows = connection.execute("SELECT channel FROM passage_plans WHERE run_id = ?", (run_id,))
    return {channel for (channel,) in rows}


def get_plan(connection: sqlite3.Connection, run_id: str, channel: str) -> PassagePlan | None:
    rows = connection.execute(
        "SELECT document FROM passage_plans WHERE run_id = ? AND channel = ?", (run_id, channel)
    )
    return next(_PLANS.load_all(rows), None)


def put_plan(
    connection: sqlite3.Connection,
    plan: PassagePlan,
    due_ns: Iterable[tuple[str, int]],
    *,
    again: bool = False,
) -> None:
    """`due_ns` is by channel. A channel that already has this very plan measures it only if asked `again`."""
    document = _PLANS.dump(plan)
    connection.executemany(
        "INSERT INTO passage_plans VALUES (?, ?, ?, ?, ?) ON CONFLICT (run_id, channel) DO UPDATE SET"
        " centre_ns = excluded.centre_ns, due_ns = excluded.due_ns, document = excluded.document"
        " WHERE document != excluded.document OR ?",
        ((plan.run_id, channel, plan.centre_ns, each_ns, document, again) for channel, each_ns in due_ns),
    )


def remove_plans(connection: sqlite3.Connection, run_id: str, channels: Iterable[str]) -> None:
    connection.executemany(
        "DELETE FROM passage_plans WHERE run_id = ? AND channel = ?", ((run_id, each) for each in channels)
    )


def reopen_plans(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> None:
    connection.execute(
        "UPDATE passage_plans SET due_ns = centre_ns"
        " WHERE channel = ? AND centre_ns BETWEEN ? AND ? AND due_ns IS NULL",
        (channel, clamped(start_ns), clamped(end_ns)),
    )


def take_due_plans(connection: sqlite3.Connection, channel: str, until_ns: int) -> list[PassagePlan]:
    """A channel's passages that can now be measured, in order of time. They are marked as measured."""
    due = "WHERE channel = ? AND due_ns <= ?", (channel, clamped(until_ns))
    rows = connection.execute(
        f"SELECT document FROM passage_plans INDEXED BY passage_plans_due {due[0]}", due[1]
    )
    plans = sorted(_PLANS.load_all(rows), key=lambda plan: plan.centre_ns)
    if plans:
        connection.execute(
            f"UPDATE passage_plans INDEXED BY passage_plans_due SET due_ns = NULL {due[0]}", due[1]
        )
        connection.execute(
            "DELETE FROM passage_plans WHERE channel = ? AND centre_ns < ?",
            (channel, clamped(expired_before_ns(connection, plans[0].centre_ns, _KEPT_NS))),
        )
    return plans
