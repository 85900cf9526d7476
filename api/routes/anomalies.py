"""The routes that mark a list of anomaly times, and test it against chance."""

from collections import Counter
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile

from groundwatch.analysis.coincidence.answer import Answer
from groundwatch.analysis.coincidence.chance import ChanceTest, against_chance
from groundwatch.analysis.coincidence.grade import Grade
from groundwatch.analysis.coincidence.marked_table import marked_table
from groundwatch.analysis.display import Units
from groundwatch.api.context import Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, csv_download
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.coincidence import Asking, is_inconclusive
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_times
from groundwatch.core.tables.time_lists import TimeList
from groundwatch.core.text.dates import DateOrder
from groundwatch.core.times import DAY_NS, MINUTE_NS, checked_period, site_time_ns

router = APIRouter(prefix="/api/v1/coincidence", tags=["coincidence"], dependencies=[COSTLY])

MOST_ANOMALIES = 2000

_CSV_COLUMNS = ("line", "time", "answer", "train", "coverage", "event_ids", "sentence")
_FILE = {"type": "string", "format": "binary"}
_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "A CSV file or a spreadsheet with a column of times, as the body or in a form.",
        "content": {
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
            },
            "text/csv": {"schema": {"type": "string"}},
        },
    }
}


class Mark(View):
    """What the ground was doing at one of the listed times."""

    line: int
    """In the file."""
    time_ns: Time
    answer: Answer
    train: bool | None
    """Whether a train was passing, however weak. Null if that isn't known."""
    coverage: float
    event_ids: list[str]
    """The events that disturbed."""
    sentence: str
    grade: Grade | None
    level_vdb: float | None
    """The highest one-second level, which is in `band_hz`."""
    band_hz: float | None
    summary: str
    inconclusive: bool
    """The answer is `no_data` although nothing is missing, because an event's verdict is open."""
    start_ns: Time
    end_ns: Time
    """Of the period that was examined."""
    cells: list[str]
    """Its row in the file, under `columns`."""


class Anomalies(View):
    """The answer for each listed time, their counts, and the test against chance."""

    building: str | None
    timezone: str
    units: Units
    tolerance_s: float
    to_the_minute: int
    """How many of the times have no seconds, and so stand for their whole minute."""
    columns: list[str]
    """The file's own."""
    usual: int
    raised: int
    rare: int
    disturbed: int
    quiet: int
    no_data: int
    chance: ChanceTest
    anomalies: list[Mark]
    """In the file's order."""


async def _uploaded(request: Request) -> tuple[bytes, str]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        return await request.body(), "the list of times"
    async with request.form(max_files=1, max_fields=10) as form:
        for part in form.values():
            if isinstance(part, UploadFile):
                return await part.read(), part.filename or "the list of times"
    raise InputError("the form holds no file of times")


def _times(
    hub: Hub,
    upload: Annotated[tuple[bytes, str], Depends(_uploaded)],
    date_order: Annotated[DateOrder | None, Query(description="For dates such as 01/02/2025.")] = None,
) -> tuple[TimeList, list[int]]:
    """The list, and each of its times in nanoseconds."""
    contents, name = upload
    written = read_times(contents, name, order=date_order, site=hub.zone)
    if len(written.times) > MOST_ANOMALIES:
        raise InputError(
            f"{name} holds {len(written.times)} times, and the most is {MOST_ANOMALIES}: send it in parts"
        )
    times_ns = []
    for each in written.times:
        try:
            times_ns.append(site_time_ns(each.time, hub.zone))
            checked_period(times_ns[-1], times_ns[-1] + 1, DAY_NS)
        except InputError as error:
            raise InputError(f"{name}, line {each.line}: {error}") from None
    return written, times_ns


@router.post("/anomalies", openapi_extra=_BODY)
def anomalies(
    hub: Hub,
    asked: Asking,
    request: Request,
    times: Annotated[tuple[TimeList, list[int]], Depends(_times)],
    tolerance_s: Annotated[
        float,
        Query(
            ge=0.1,
            le=600,
            description="How far each time may be off. A minute is widened only if it is given.",
        ),
    ] = 2.0,
) -> Anomalies:
    """Marks each of up to 2000 times, and says whether they coincide with trains more often than chance."""
    (written, times_ns), marks, trials = times, [], []
    for time_ns, listed in sorted(zip(times_ns, written.times, strict=True), key=lambda each: each[0]):
        centre_ns, reach_ns = time_ns, round(tolerance_s * 1e9)
        if listed.to_the_minute:
            centre_ns += MINUTE_NS // 2
            reach_ns = MINUTE_NS // 2 + reach_ns * ("tolerance_s" in request.query_params)
        start_ns, end_ns = centre_ns - reach_ns, centre_ns + reach_ns
        examined = asked.inquiry.examine(start_ns, end_ns)
        findings, summary = (
            [each.finding for each in examined],
            asked.inquiry.summary(examined, start_ns, end_ns),
        )
        answer, sentence, coverage = asked.verdict(findings)
        if trial := asked.inquiry.trial(centre_ns, reach_ns):
            trials.append(trial)
        mark = Mark(
            line=listed.line,
            time_ns=time_ns,
            answer=answer,
            train=trial.hit if trial else None,
            coverage=coverage,
            event_ids=[event.id for each in findings for event in each.disturbing],
            sentence=sentence,
            grade=summary.grade,
            level_vdb=summary.loudest.level_vdb if summary.loudest else None,
            band_hz=summary.loudest.band_hz if summary.loudest else None,
            summary=summary.words(hub.display, hub.zone, with_date=False),
            inconclusive=is_inconclusive(findings),
            start_ns=start_ns,
            end_ns=end_ns,
            cells=listed.cells,
        )
        marks.append(mark)
    counts = Counter[str | None](each for mark in marks for each in (mark.answer, mark.grade))
    return Anomalies(
        building=asked.building,
        timezone=hub.zone.key,
        units=hub.display.units,
        tolerance_s=tolerance_s,
        to_the_minute=sum(each.to_the_minute for each in written.times),
        columns=written.columns,
        **{name: counts[name] for name in (*get_args(Grade), *get_args(Answer))},
        chance=against_chance(trials),
        anomalies=sorted(marks, key=lambda mark: mark.line),
    )


@router.post("/anomalies.csv", openapi_extra=_BODY, **CSV_ROUTE)
def anomalies_csv(marked: Annotated[Anomalies, Depends(anomalies)]) -> StreamingResponse:
    """The marks as a table, with the file's own columns after them."""
    return csv_download("anomalies", *marked_table(marked.model_dump(), _CSV_COLUMNS))
