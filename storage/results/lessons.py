"""What the train search has learned, and from when its results count."""

import sqlite3

from groundwatch.analysis.association.knowledge import REMEMBERED_LESSONS, Lesson
from groundwatch.core.times import DAY_NS
from groundwatch.storage.database import clamped
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.clock import expired_before_ns

_LESSONS = Documents(Lesson)
_KEPT_NS = 30 * DAY_NS
"""Data that is later than this, or is reprocessed, is searched as if the site were new."""


def put_lesson(connection: sqlite3.Connection, lesson: Lesson) -> None:
    connection.execute(
        "INSERT OR REPLACE INTO search_lessons VALUES (?, ?)", (lesson.time_ns, _LESSONS.dump(lesson))
    )
    before_ns = expired_before_ns(connection, lesson.time_ns, _KEPT_NS)
    connection.execute("DELETE FROM search_lessons WHERE time_ns <= ?", (before_ns,))


def get_lesson(connection: sqlite3.Connection, time_ns: int) -> Lesson | None:
    row = connection.execute("SELECT document FROM search_lessons WHERE time_ns = ?", (time_ns,)).fetchone()
    return _LESSONS.load(row[0]) if row else None


def latest_lesson(connection: sqlite3.Connection) -> Lesson | None:
    row = connection.execute("SELECT document FROM search_lessons ORDER BY time_ns DESC LIMIT 1").fetchone()
    return _LESSONS.load(row[0]) if row else None


def lesson_times_ns(connection: sqlite3.Connection, until_ns: int) -> list[int]:
    """The times of the lessons that the train search remembers at `until_ns`, oldest first."""
    rows = connection.execute(
        "SELECT time_ns FROM search_lessons WHERE time_ns <= ? ORDER BY time_ns DESC LIMIT ?",
        (clamped(until_ns), REMEMBERED_LESSONS),
    )
    return [time_ns for (time_ns,) in rows][::-1]


def search_start_ns(connection: sqlite3.Connection) -> int | None:
    row = connection.execute("SELECT time_ns FROM search_start").fetchone()
    return int(row[0]) if row else None
