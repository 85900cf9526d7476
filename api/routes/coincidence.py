"""The route for "did the ground move?" about one period."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.coincidence.answer import Answer, ChannelAnswer, deciding
from groundwatch.analysis.coincidence.grade import Grade, Rank
from groundwatch.analysis.coincidence.question import Question, own_criterion
from groundwatch.analysis.coincidence.size import Cause, LimitKept, LoudestSecond
from groundwatch.analysis.coincidence.summary import CAUSES
from groundwatch.analysis.coincidence.wording import finding_sentence
from groundwatch.analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
from groundwatch.analysis.display import Units
from groundwatch.analysis.levels import Levels
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.events import EventView, event_views
from groundwatch.api.replies.refusals import long_job
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.inquiry import Inquiry
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, checked_period

router = APIRouter(prefix="/api/v1", tags=["coincidence"])

LONGEST_PERIOD_NS = 31 * DAY_NS

Frequency = Annotated[
    float | None, Query(ge=0.01, le=10_000, description="Narrows the question to its band.")
]


class ChannelAnswerView(View):
    """One channel's answer. Spectra follow `bands_hz`, the bands that were asked about."""

    channel: str
    answer: Answer
    coverage: float
    missing_s: float
    pending_s: float
    """Measured, but too recent for its events to be known."""
    expired_events: int
    """How many `other` events retention has removed. With any, the answer is never `quiet`."""
    bands_hz: tuple[float, ...]
    unmeasured_hz: tuple[float, ...]
    raised_hz: tuple[float, ...]
    """Where the levels are over the usual ambient or the limit, apart from `events`."""
    measured_vdb: Levels
    """The period's energy mean."""
    max_1s_vdb: Levels
    usual_vdb: Levels
    """The median ambient at this time of day over the week before."""
    limit_vdb: Levels


class PeakView(View):
    """A highest one-second level, in the bands that were asked about."""

    channel: str
    time_ns: Time
    band_hz: float
    level_vdb: float
    over_usual_db: float | None
    cause: Cause
    """The likeliest. `not_the_train` is something else, while a train was passing."""
    cause_words: str
    event_id: str | None


def _peak_view(peak: LoudestSecond) -> PeakView:
    return PeakView.of(peak, cause_words=CAUSES[peak.cause])


class Coincidence(View):
    """Whether the ground moved in a period: how much, when and why."""

    grade: Grade | None
    """`raised` is louder than 90 % of like periods, and `rare` than 99 %. Null where that can't be told."""
    summary: str
    """The grade, the loudest moment, the VC curve and the channels' own limits, in words."""
    rank: Rank | None
    """What the grade rests on. `days` is 0 for a young record."""
    loudest: PeakView | None
    vc_class: str | None
    """The strictest curve that every mean over 9 s met. Null if none, or if something wasn't measured."""
    limits: tuple[LimitKept, ...]
    """The channels' own limits on all vibration, whatever the question."""
    largest_events: list[PeakView]
    """At most five, the largest first."""
    answer: Answer
    inconclusive: bool
    """The answer is `no_data` although nothing is missing, because an event's verdict is open."""
    sentence: str
    """Why the answer is what it is."""
    trains: int
    """How many of `events` are a train's own doing."""
    coverage: float
    """The share of the period that every channel measured, and whose events are known."""
    building: str | None
    start_ns: Time
    end_ns: Time
    timezone: str
    units: Units
    """Those that the site shows to people."""
    criterion: str | None
    trains_only: bool
    """The criterion limits a train's own level, and not all vibration."""
    events: list[EventView]
    """Those that disturbed, oldest first: at most 100 a channel."""
    other_events: list[EventView]
    """Those that were too weak to count, or can't be judged."""
    channels: list[ChannelAnswerView]
    """The one that decides the answer comes first."""


@dataclass(frozen=True)
class Asked:
    """A request's question, with the channels that are to answer it."""

    building: str | None
    place: str
    question: Question
    setups: list[ChannelSetup]
    inquiry: Inquiry

    def verdict(self, findings: list[ChannelAnswer]) -> tuple[Answer, str, float]:
        """The answer, its sentence and the coverage."""
        if not findings:
            return "no_data", f"There is no telling: {self.place} has no sensor that could say.", 0.0
        worst = deciding(findings)
        return worst.answer, finding_sentence(self.question, worst), min(each.coverage for each in findings)


def _criterion(hub: Context, building: str | None, criterion_id: str) -> Criterion:
    if criterion_id.strip().lower() != THRESHOLD:
        return standard_criterion(criterion_id)
    if building is None or not (found := hub.site.building(building)).threshold_vdb:
        raise InputError("there is no threshold for this place: choose another criterion, such as vc-d")
    return building_threshold(found.name, found.threshold_vdb)


def is_inconclusive(findings: list[ChannelAnswer]) -> bool:
    return (
        bool(findings) and deciding(findings).answer == "no_data" and all(each.is_whole for each in findings)
    )


async def _asked(
    hub: Hub,
    building: str | None = None,
    channel: str | None = None,
    low_hz: Frequency = None,
    high_hz: Frequency = None,
    criterion: Annotated[
        str | None, Query(description="`threshold`, or a standard one such as `vc-d`.")
    ] = None,
    limit_vdb: Annotated[
        str | None,
        Query(max_length=1000, description="Your own limit: `42`, by band `8:40,63:35`, or `3 um/s`."),
    ] = None,
    metric: Annotated[
        Literal["max_1s", "passage_mean"],
        Query(description="What `limit_vdb` limits: any second, or any 9 s."),
    ] = "max_1s",
) -> Asked:
    setups = hub.stays(building, channel)
    building = setups[0].building if setups else hub.site.building(building or "").id
    if criterion and limit_vdb:
        raise InputError("give either a criterion or your own limit, not both")
    limit = own_criterion(limit_vdb, metric) if limit_vdb else None
    question = Question(low_hz, high_hz, _criterion(hub, building, criterion) if criterion else limit)
    return Asked(
        building,
        channel or hub.building_name(building) or "",
        question,
        setups,
        Inquiry(hub, setups, question),
    )


Asking = Annotated[Asked, Depends(_asked)]


@router.get("/coincidence")
def coincidence(hub: Hub, asked: Asking, period: Period) -> Coincidence:
    """Did the ground move? The period may be up to 31 days. With no `end`, it is one minute."""
    if period.start_ns is None:
        raise InputError("give start, the time to ask about")
    end_ns = period.start_ns + MINUTE_NS if period.end_ns is None else period.end_ns
    start_ns, end_ns = checked_period(period.start_ns, end_ns, LONGEST_PERIOD_NS)
    with long_job(end_ns - start_ns > 24 * HOUR_NS):
        examined = asked.inquiry.examine(start_ns, end_ns)
        summary, largest = asked.inquiry.summary(examined, start_ns, end_ns), asked.inquiry.largest(examined)
    findings = [each.finding for each in examined]
    answer, sentence, coverage = asked.verdict(findings)
    disturbing = [event for each in findings for event in each.disturbing]
    others = [event for each in findings for event in (*each.doubtful, *each.harmless)]
    with hub.database.reading() as connection:
        events, other_events = (
            event_views(hub, connection, sorted(each, key=lambda event: event.centre_ns))
            for each in (disturbing, others)
        )
    return Coincidence(
        grade=summary.grade,
        summary=summary.words(hub.display, hub.zone, with_date=end_ns - start_ns > 12 * HOUR_NS),
        rank=summary.rank,
        loudest=_peak_view(summary.loudest) if summary.loudest else None,
        vc_class=summary.vc_class,
        limits=summary.limits,
        largest_events=list(map(_peak_view, largest)),
        answer=answer,
        inconclusive=is_inconclusive(findings),
        trains=sum(len(each.by_trains) for each in findings),
        sentence=sentence,
        coverage=coverage,
        building=asked.building,
        start_ns=start_ns,
        end_ns=end_ns,
        timezone=hub.zone.key,
        units=hub.display.units,
        criterion=asked.question.criterion.name if asked.question.criterion else None,
        trains_only=bool(asked.question.criterion and asked.question.criterion.trains_only),
        events=events,
        other_events=other_events,
        channels=[
            ChannelAnswerView.of(each) for each in sorted(findings, key=lambda f: f is not deciding(findings))
        ],
    )
