"""The route for "did the ground move?" about one period."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query

from groundwatch.analysis.coincidence.answer import Answer, ChannelAnswer, deciding
from groundwatch.analysis.coincidence.question import Question, own_criterion
from groundwatch.analysis.coincidence.wording import finding_sentence
from groundwatch.analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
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
    """Spectra follow `bands_hz`, the bands that were asked about."""

    channel: str
    answer: Answer
    coverage: float
    missing_s: float
    pending_s: float
    """Measured, but too recent for its events to be known."""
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


class Coincidence(View):
    answer: Answer
    sentence: str
    coverage: float
    """The share of the period that every channel measured, and whose events are known."""
    building: str | None
    start_ns: Time
    end_ns: Time
    timezone: str
    criterion: str | None
    events: list[EventView]
    """Those that disturbed, oldest first: at most 100 a channel."""
    other_events: list[EventView]
    """Those that were too weak to count, or can't be judged."""
    channels: list[ChannelAnswerView]
    """The one that decides the answer comes first."""


@dataclass(frozen=True)
class Asked:
    building: str | None
    place: str
    question: Question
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
        str | None, Query(max_length=1000, description="Your own limit: `42`, or by band `8:40,63:35`.")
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
        building, channel or hub.building_name(building) or "", question, Inquiry(hub, setups, question)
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
        findings = asked.inquiry.findings(start_ns, end_ns)
    answer, sentence, coverage = asked.verdict(findings)
    disturbing = [event for each in findings for event in each.disturbing]
    others = [event for each in findings for event in (*each.doubtful, *each.harmless)]
    with hub.database.reading() as connection:
        events, other_events = (
            event_views(hub, connection, sorted(each, key=lambda event: event.centre_ns))
            for each in (disturbing, others)
        )
    return Coincidence(
        answer=answer,
        sentence=sentence,
        coverage=coverage,
        building=asked.building,
        start_ns=start_ns,
        end_ns=end_ns,
        timezone=hub.zone.key,
        criterion=asked.question.criterion.name if asked.question.criterion else None,
        events=events,
        other_events=other_events,
        channels=[
            ChannelAnswerView.of(each) for each in sorted(findings, key=lambda f: f is not deciding(findings))
        ],
    )
