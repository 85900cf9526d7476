"""The routes that mark a list of anomaly times, and test it against chance."""

from collections import Counter
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile

from groundwatch.analysis.coincidence.answer import Answer
from groundwatch.analysis.coincidence.chance import ChanceTest, against_chance
from groundwatch.api.context import Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, csv_download
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.coincidence import Asking
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_times
from groundwatch.core.text.dates import DateOrder
from groundwatch.core.times import DAY_NS, checked_period, site_time_ns

router = APIRouter(prefix="/api/v1/coincidence", tags=["coincidence"], dependencies=[COSTLY])

MOST_ANOMALIES = 2000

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


class Anomalies(View):
    building: str | None
    timezone: str
    tolerance_s: float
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
) -> list[tuple[int, int]]:
    """Each time with its line."""
    contents, name = upload
    written = read_times(contents, name, order=date_order)
    if len(written) > MOST_ANOMALIES:
        raise InputError(
            f"{name} holds {len(written)} times, and the most is {MOST_ANOMALIES}: send it in parts"
        )
    times = []
    for line, time in written:
        try:
            time_ns = site_time_ns(time, hub.zone)
            checked_period(time_ns, time_ns + 1, DAY_NS)
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        times.append((line, time_ns))
    return times


@router.post("/anomalies", openapi_extra=_BODY)
def anomalies(
    hub: Hub,
    asked: Asking,
    times: Annotated[list[tuple[int, int]], Depends(_times)],
    tolerance_s: Annotated[float, Query(ge=0.1, le=600, description="How far each time may be off.")] = 2.0,
) -> Anomalies:
    """Marks each of up to 2000 times, and says whether they coincide with trains more often than chance."""
    tolerance_ns, marks, trials = round(tolerance_s * 1e9), [], []
    for line, time_ns in sorted(times, key=lambda each: each[1]):
        findings = asked.inquiry.findings(time_ns - tolerance_ns, time_ns + tolerance_ns)
        answer, sentence, coverage = asked.verdict(findings)
        if trial := asked.inquiry.trial(time_ns, tolerance_ns):
            trials.append(trial)
        mark = Mark(
            line=line,
            time_ns=time_ns,
            answer=answer,
            train=trial.hit if trial else None,
            coverage=coverage,
            event_ids=[event.id for each in findings for event in each.disturbing],
            sentence=sentence,
        )
        marks.append(mark)
    counts = Counter(mark.answer for mark in marks)
    return Anomalies(
        building=asked.building,
        timezone=hub.zone.key,
        tolerance_s=tolerance_s,
        disturbed=counts["disturbed"],
        quiet=counts["quiet"],
        no_data=counts["no_data"],
        chance=against_chance(trials),
        anomalies=sorted(marks, key=lambda mark: mark.line),
    )


@router.post("/anomalies.csv", openapi_extra=_BODY, **CSV_ROUTE)
def anomalies_csv(marked: Annotated[Anomalies, Depends(anomalies)]) -> StreamingResponse:
    """The marks as a table."""
    rows = (mark.model_dump() | {"event_ids": " ".join(mark.event_ids)} for mark in marked.anomalies)
    header = [name.removesuffix("_ns") for name in Mark.model_fields]
    return csv_download("anomalies", header, (list(row.values()) for row in rows))
