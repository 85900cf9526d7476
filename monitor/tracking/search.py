"""Runs the train search on the one-second levels in the record, and keeps its lessons there.

Every result follows from those levels and lessons alone. What is held in memory only saves work.
"""

import sqlite3
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from groundwatch.analysis.association.found_trains import DetectionAt, FoundTrain, found_train, neighbours
from groundwatch.analysis.association.joining import join
from groundwatch.analysis.association.knowledge import REMEMBERED_LESSONS, Knowledge, Lesson, layout_of
from groundwatch.analysis.association.learning import learn, watches_of
from groundwatch.analysis.association.motions import motion_bank
from groundwatch.analysis.association.posts import Post, Section
from groundwatch.analysis.association.sightings import REACH_S, Sighting, distinct, find_sightings
from groundwatch.analysis.association.support import MARGIN_S, Support, end_to_end, support_of, unwatched
from groundwatch.analysis.association.taught_search import in_search_bands
from groundwatch.analysis.detection.bursts import BANDS_HZ
from groundwatch.analysis.detection.evidence import FAMILY_SHARES, LEVELS_DB, Scores, second_evidence
from groundwatch.analysis.detection.steady_floors import LEAD_S, steady_floors
from groundwatch.analysis.levels import Array
from groundwatch.core.times import MINUTE_NS, SECOND_NS
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.storage.levels.seconds import levels_end_ns, read_levels
from groundwatch.storage.results.lessons import get_lesson, lesson_times_ns, put_lesson

Value = TypeVar("Value")

LESSON_MINUTES = 5
_TEACHING_MINUTES = (22, 2)
"""A lesson rests on the support between so many minutes before its time."""
_CONTEXT_MINUTES = 5
"""Trains that began this much earlier can claim the same passages."""
_SIGHTING_MINUTES = REACH_S // 60
_HELD_MINUTES = 90


class _Minutes(Generic[Value]):
    """Results by owner and minute. Those that were used longest ago are forgotten."""

    def __init__(self, most: int = _HELD_MINUTES) -> None:
        self._most = most
        self._held: dict[Hashable, dict[int, Value]] = {}

    def get(self, owner: Hashable, minute: int, work_out: Callable[[], Value]) -> Value:
        held = self._held.setdefault(owner, {})
        held[minute] = value = held.pop(minute) if minute in held else work_out()
        if len(held) > self._most:
            del held[next(iter(held))]
        return value

    def forget(self, owner: Hashable, first: float, last: float) -> None:
        self._held[owner] = {
            minute: each for minute, each in self._held.get(owner, {}).items() if not first <= minute <= last
        }


@dataclass(frozen=True, eq=False)
class _Seconds:
    evidence: Scores
    levels_vdb: Array
    floors_vdb: Array


_NO_LEVELS = np.full((60, len(BANDS_HZ)), np.nan)
_UNMEASURED = _Seconds(np.zeros((60, len(FAMILY_SHARES), len(LEVELS_DB)), np.float32), _NO_LEVELS, _NO_LEVELS)


class TrainSearch:
    """Finds the trains of a period. It keeps each step's results by the minute, and redoes only new ones."""

    def __init__(self, places: ChannelPlaces, own_lessons_from_ns: int | None = None) -> None:
        """From `own_lessons_from_ns` it learns afresh, and keeps that to itself."""
        self._places, self._own_from_ns = places, own_lessons_from_ns
        self._own_lessons: dict[int, Lesson] = {}
        self._seconds, self._supports = _Minutes[_Seconds](), _Minutes[Support]()
        self._sightings, self._knowledge = _Minutes[list[Sighting]](), _Minutes[Knowledge](16)
        self._lessons = _Minutes[Lesson | None](3 * REMEMBERED_LESSONS)
        self._ends_s: dict[str, int] = {}
        self._found: dict[Hashable, FoundTrain | None] = {}
        self.horizon_ns = 2**62
        """Later levels are not looked at, so that a recording is searched as it would have been live."""
        # Made now, since it would otherwise hold up the warning of the first train.
        for section in places.sections:
            motion_bank(section, places.line)

    def levels_changed(self, channel: str, start_ns: int, end_ns: int) -> None:
        post = self._places.posts[channel]
        self._forget(
            post, (start_ns // SECOND_NS - post.lasting_s) // 60, (end_ns // SECOND_NS + LEAD_S) // 60
        )

    def _note_ends(self, connection: sqlite3.Connection) -> None:
        ends_ns = {channel: levels_end_ns(connection, channel) or 0 for channel in self._places.posts}
        self._ends_s = {channel: min(each, self.horizon_ns) // SECOND_NS for channel, each in ends_ns.items()}

    def _forget(self, post: Post, first: int, last: int) -> None:
        self._seconds.forget(post, first, last)
        self._supports.forget(post, first - 1, last + 1)
        for section in self._places.sections:
            if post in section.posts:
                self._sightings.forget(section, first - 1 - _SIGHTING_MINUTES, last + 1 + _SIGHTING_MINUTES)

    def trains(
        self, connection: sqlite3.Connection, start_ns: int, end_ns: int, detection_at: DetectionAt
    ) -> Iterator[FoundTrain]:
        """The trains of a period, in order. Those at its start may lack their beginning."""
        self._note_ends(connection)
        minutes = range(start_ns // MINUTE_NS - _CONTEXT_MINUTES, end_ns // MINUTE_NS + 1)
        sightings = [
            sighting
            for section in self._places.sections
            for sighting in distinct(
                [each for minute in minutes for each in self._sighted(connection, section, minute)]
            )
        ]
        if not sightings:
            return
        supports, first_s = self._supports_in(connection, minutes), 60 * minutes[0]
        watches = watches_of(self._places.sections, supports, first_s)
        known, self._found = self._found, {}
        journeys = join(sightings, watches, lambda time_s: self.knowledge(connection, int(time_s // 60)))
        for journey in journeys:
            leaving = neighbours(journey, journeys)
            key = tuple(
                (each.sightings, each.gains, each.shared, each.awaited_score, each.knowledge)
                for each in (journey, *leaving)
            )
            if key not in known:
                known[key] = found_train(
                    journey, leaving, sightings, watches, supports, first_s, detection_at
                )
            self._found[key] = train = known[key]
            if train:
                yield train

    def learn_between(
        self, connection: sqlite3.Connection, start_ns: int, end_ns: int, *, again: bool = False
    ) -> None:
        """Draws the lessons that fall due as levels arrive for a period, or that those levels add to."""
        every_ns = LESSON_MINUTES * MINUTE_NS
        self._note_ends(connection)
        for time_ns in range((start_ns // every_ns + 1) * every_ns, end_ns + 1, every_ns):
            minute = time_ns // MINUTE_NS
            earliest_ns = time_ns - (_TEACHING_MINUTES[0] + 3) * MINUTE_NS
            needed_ns = (
                time_ns - MINUTE_NS + max(each.lasting_s for each in self._places.posts.values()) * SECOND_NS
            )
            data_ends_s = tuple(
                min(max(each, earliest_ns // SECOND_NS), needed_ns // SECOND_NS)
                for each in self._ends_s.values()
            )
            empty, known = (
                Lesson(time_ns, layout_of(self._places.sections), data_ends_s),
                self._lesson(connection, time_ns),
            )
            if known and not again and (known.layout, known.data_ends_s) == (empty.layout, empty.data_ends_s):
                continue
            minutes = range(minute - _TEACHING_MINUTES[0], minute - _TEACHING_MINUTES[1])
            knowledge = self.knowledge(connection, minute - 1)
            lesson = learn(empty, self._supports_in(connection, minutes), 60 * minutes[0], knowledge)
            if self._own_from_ns is None:
                put_lesson(connection, lesson)
            else:
                self._own_lessons[time_ns] = lesson
            self._lessons.forget(None, minute, minute)
            self._knowledge.forget(None, minute, minute)
            for post in self._places.posts.values():
                self._forget(post, minute, minute + LESSON_MINUTES - 1)

    def _lesson(self, connection: sqlite3.Connection, time_ns: int) -> Lesson | None:
        if self._own_from_ns is not None and time_ns > self._own_from_ns:
            return self._own_lessons.get(time_ns)
        return self._lessons.get(None, time_ns // MINUTE_NS, lambda: get_lesson(connection, time_ns))

    def knowledge(self, connection: sqlite3.Connection, minute: int) -> Knowledge:
        def work_out() -> Knowledge:
            until_ns = minute * MINUTE_NS
            stored_ns = lesson_times_ns(
                connection, until_ns if self._own_from_ns is None else min(until_ns, self._own_from_ns)
            )
            times_ns = [*stored_ns, *sorted(each for each in self._own_lessons if each <= until_ns)]
            lessons = (self._lesson(connection, each) for each in times_ns[-REMEMBERED_LESSONS:])
            return Knowledge(self._places.sections, self._places.line, [each for each in lessons if each])

        minute -= minute % LESSON_MINUTES
        return self._knowledge.get(None, minute, work_out)

    def _levels(self, connection: sqlite3.Connection, channel: str, first_s: int, end_s: int) -> Array:
        known_s = min(end_s, self._ends_s[channel])
        levels = (
            read_levels(connection, channel, first_s * SECOND_NS, known_s * SECOND_NS)
            if known_s > first_s
            else []
        )
        return in_search_bands(levels, first_s, end_s)

    def _second_by_second(self, connection: sqlite3.Connection, post: Post, minute: int) -> _Seconds:
        def work_out() -> _Seconds:
            if 60 * minute >= self._ends_s[post.channel]:
                return _UNMEASURED
            around_vdb = self._levels(
                connection, post.channel, 60 * minute - LEAD_S, 60 * minute + 60 + post.lasting_s
            )
            levels_vdb, floors_vdb = (
                around_vdb[LEAD_S : LEAD_S + 60],
                steady_floors(around_vdb, post.lasting_s),
            )
            known = self.knowledge(connection, minute)
            evidence = second_evidence(
                levels_vdb, *floors_vdb, known.usual(post).expected, known.bursts(post)
            )
            return _Seconds(evidence, levels_vdb, floors_vdb[1])

        return self._seconds.get(post, minute, work_out)

    def _support(self, connection: sqlite3.Connection, post: Post, minutes: range) -> Support:
        def work_out(minute: int) -> Support:
            if 60 * minute >= self._ends_s[post.channel]:
                return unwatched(60, post.envelopes)
            around = [self._second_by_second(connection, post, minute + step) for step in (-1, 0, 1)]
            evidence, levels_vdb, floors_vdb = (
                np.concatenate([getattr(each, name) for each in around])[60 - MARGIN_S : 120 + MARGIN_S]
                for name in ("evidence", "levels_vdb", "floors_vdb")
            )
            known = self.knowledge(connection, minute)
            return support_of(
                evidence,
                levels_vdb,
                floors_vdb,
                known.usual(post).expected,
                known.bursts(post),
                post.envelopes,
            )

        return end_to_end([self._supports.get(post, each, partial(work_out, each)) for each in minutes])

    def _supports_in(self, connection: sqlite3.Connection, minutes: range) -> dict[Post, Support]:
        return {post: self._support(connection, post, minutes) for post in self._places.posts.values()}

    def _sighted(self, connection: sqlite3.Connection, section: Section, minute: int) -> list[Sighting]:
        def work_out() -> list[Sighting]:
            if all(
                np.isnan(self._support(connection, post, range(minute, minute + 1)).peaks_s).all()
                for post in section.posts
            ):
                return []
            minutes = range(minute - _SIGHTING_MINUTES, minute + _SIGHTING_MINUTES + 1)
            supports = [self._support(connection, post, minutes) for post in section.posts]
            return find_sightings(
                section, self._places.line, supports, 60 * minutes[0], (60 * minute, 60 * minute + 60)
            )

        return self._sightings.get(section, minute, work_out)
