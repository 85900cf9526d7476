"""The third stage: what a mail about exceedances says."""

import io
import logging
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

from groundwatch.alerts.message import Letter
from groundwatch.alerts.pacing import LATE_NS, Decision
from groundwatch.alerts.phrases import headline
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.analysis.criteria import METRIC_NAMES
from groundwatch.analysis.display import Display
from groundwatch.analysis.events import Event, Judgement
from groundwatch.analysis.figures.event import judged_vdb, spectrum_figure
from groundwatch.analysis.watch.periods import AVERAGING_S
from groundwatch.analysis.wording import (
    EXTENDED_PREDICTION,
    band_list,
    explanation,
    false_alarm_sentence,
    verdict_sentence,
)
from groundwatch.core.phrases import counted, duration, exact_duration
from groundwatch.storage.mail.items import Item

_log = logging.getLogger(__name__)
_MOST_LISTED = 100
"""More would take the HTML past the 102 kB at which Gmail clips a mail, so a longer list is attached."""
_WORST_LISTED = 20
_LIST_NAME = "exceedances.txt"


@dataclass(frozen=True)
class _ListedExceedance:
    time: datetime
    place: str
    band: str
    excess_db: float
    url: str
    length: str
    """Of a period over a limit."""

    @property
    def short_time(self) -> str:
        return f"{self.time:%b %d %H:%M:%S}"

    def __str__(self) -> str:
        excess = f"{self.band}  {self.excess_db:+.1f} dB{f'  {self.length}' * bool(self.length)}"
        return f"{self.time:%Y-%m-%d %H:%M:%S %Z}  {self.place}  {excess}  {self.url}"


@dataclass(frozen=True)
class _PlaceSummary:
    name: str
    count: int
    usual_band: str
    median_db: float
    worst_db: float


@dataclass(frozen=True)
class _BandRow:
    band_hz: float
    level_vdb: float | None
    limit_vdb: float | None
    excess_db: float
    ambient_vdb: float | None
    predicted_vdb: float | None


def exceedance_letter(
    decision: Decision,
    items: Sequence[Item],
    event: Event | None,
    settings: MailSettings,
    locality: Locality,
    unsubscribe_url: str | None,
) -> Letter:
    """Composes one recipient's mail about exceedances.

    `event` is the one that the subject names, if it is still in the record. `items` are oldest first.
    """
    lead = decision.lead
    held = [item for item in items if item.state == "held"]
    corrections = [item for item in items if item.state == "to_correct"]

    def lines(chosen: Sequence[Item]) -> list[_ListedExceedance]:
        return [_line(item, settings, locality) for item in chosen]

    listed, attachment = held, None
    if len(held) > _MOST_LISTED:
        listed = sorted(held, key=lambda item: -item.excess_db)[:_WORST_LISTED]
        whole_list = "".join(f"{line}\r\n" for line in lines(held))
        attachment = (_LIST_NAME, "text/plain", whole_list.encode())
    judgements = event.judgements if event and held else ()
    judgement = next((each for each in judgements if each.criterion == lead.criterion), None)
    values = {
        "lead": _line(lead, settings, locality) if held else None,
        "title": _period_title(lead, event, locality),
        "relief": lead.phase == "ended" and not (event and event.cut_off),
        "moment": _moment(lead, locality),
        "standing": _standing(decision, len(held)),
        "late": _is_late(lead),
        "details": _details(event, judgement, lead, settings.display) if event and judgement else None,
        "count": len(held),
        "period": " to ".join(f"{line.time:%b %d %H:%M %Z}" for line in lines(held[:1] + held[-1:])),
        "places": _summaries(held, locality),
        "lines": lines(listed),
        "list_name": _LIST_NAME if attachment else None,
        "corrections": lines(corrections),
        "digest_span": exact_duration(settings.pace.digest_s),
        "worse_db": settings.pace.worse_db,
        "base_url": settings.base_url,
    }
    picture = _picture(event, judgement, settings.display) if event and judgement else None
    subject = _subject(decision, event, len(held), len(corrections), locality)
    return Letter(subject, "exceedances", values, picture, attachment, unsubscribe_url)


def _is_late(item: Item) -> bool:
    return item.arrived_ns - item.centre_ns > LATE_NS


def _length(item: Item) -> str:
    if item.since_ns is None:
        return ""
    length = duration(item.length_ns / 1e9)
    return {"going_on": f"{length} so far", "ended": f"ended after {length}", None: f"for {length}"}[
        item.phase
    ]


def _moment(item: Item, locality: Locality) -> str:
    if item.since_ns is None:
        return locality.moment(item.centre_ns)
    if item.phase == "going_on":
        return f"Since {locality.moment(item.since_ns)}"
    return f"From {locality.moment(item.since_ns)} to {locality.moment(item.centre_ns)}"


def _period_title(lead: Item, event: Event | None, locality: Locality) -> str | None:
    """The subject of the mail at the end of a period over a limit. None for any other mail."""
    if lead.phase != "ended":
        return None
    name, length = locality.name(lead.place), duration(lead.length_ns / 1e9).replace("\xa0", " ")
    if event and event.cut_off:
        return f"{name}: no longer measured, after {length} over the limit"
    return f"{name}: back under the limit after {length}"


def _subject(
    decision: Decision, event: Event | None, count: int, corrections: int, locality: Locality
) -> str:
    lead = decision.lead
    name = locality.name(lead.place)
    if not count:
        others = f", and {corrections - 1} more" if corrections > 1 else ""
        return f"{name}: the exceedance of {locality.moment(lead.centre_ns)} is withdrawn{others}"
    notes = ["still going on"] * (lead.phase == "going_on")
    if decision.worse_by_db is not None:
        notes.append(f"{decision.worse_by_db:.0f} dB worse than before")
    if count > 1:
        notes.append(
            f"worst of {count}" if decision.reason in ("first", "digest") else f"and {count - 1} more"
        )
    if _is_late(lead):
        notes.append(f"late data from {locality.time(lead.centre_ns):%Y-%m-%d}")
    title = _period_title(lead, event, locality) or headline(name, lead.band_hz, lead.excess_db)
    return title + (f" ({', '.join(notes)})" if notes else "")


def _standing(decision: Decision, count: int) -> str:
    """A label that ranks the subject's exceedance, such as "The worst of 5 exceedances"."""
    if decision.lead.phase:
        return "Over the limit now" if decision.lead.phase == "going_on" else "The end of an exceedance"
    if decision.worse_by_db is not None:
        return f"{decision.worse_by_db:.1f} dB worse than any here in recent mails"
    if decision.reason == "new_place":
        return "New exceedance here"
    return f"The worst of {count} exceedances" if count > 1 else "Exceedance"


def _band(band_hz: float | None) -> str:
    return f"{band_hz:g} Hz" if band_hz else "PPV"


def _line(item: Item, settings: MailSettings, locality: Locality) -> _ListedExceedance:
    return _ListedExceedance(
        locality.time(item.since_ns or item.centre_ns),
        locality.name(item.place),
        _band(item.band_hz),
        item.excess_db,
        f"{settings.base_url}/events/{item.event_id}",
        _length(item),
    )


def _summaries(held: Sequence[Item], locality: Locality) -> list[_PlaceSummary]:
    summaries = []
    for place in dict.fromkeys(item.place for item in held):
        here = [item for item in held if item.place == place]
        excesses_db = [item.excess_db for item in here]
        ((usual_hz, _),) = Counter(item.band_hz for item in here).most_common(1)
        summaries.append(
            _PlaceSummary(
                locality.name(place),
                len(here),
                _band(usual_hz),
                statistics.median(excesses_db),
                max(excesses_db),
            )
        )
    return sorted(summaries, key=lambda summary: -summary.worst_db)


def _details(event: Event, judgement: Judgement, lead: Item, display: Display) -> dict[str, object]:
    # The sentence is to name the criterion and band that this recipient asked for.
    narrowed = replace(event, judgements=(judgement,), confirmed_hz=(lead.band_hz,) if lead.band_hz else ())
    level_vdb = judged_vdb(event, judgement)
    rows, listed_hz = [], event.confirmed_bands(judgement)
    for band_hz, excess_db in listed_hz.items():
        at = event.bands_hz.index(band_hz)
        rows.append(
            _BandRow(
                band_hz,
                level_vdb[at],
                judgement.limit_vdb[at],
                excess_db,
                event.ambient_vdb[at],
                event.predicted_vdb[at],
            )
        )
    train = [
        display.direction(event.direction),
        display.speed(event.speed_mph) if event.speed_mph else None,
        counted(event.cars, "car") if event.cars else None,
    ]
    unconfirmed_hz = tuple(
        band_hz
        for band_hz, verdict in zip(event.bands_hz, judgement.band_verdicts, strict=False)
        if verdict == "exceeds" and band_hz not in listed_hz
    )
    remarks = [
        unconfirmed_hz and f"Also over the limit, but not confirmed: {band_list(unconfirmed_hz)}.",
        false_alarm_sentence(event.false_alarms_per_day, event.false_alarms_measured),
        event.foreign_hz and f"Something else was louder than the train at {band_list(event.foreign_hz)}.",
        event.prediction_extended and EXTENDED_PREDICTION,
    ]
    return {
        "remarks": list(filter(None, remarks)),
        "sentence": verdict_sentence(narrowed, display),
        "clipped": event.clipped,
        "train": ", ".join(filter(None, train)),
        "evidence": explanation(event),
        "channel": event.channel,
        "metric": f"highest {AVERAGING_S} s mean" if event.over_limit else METRIC_NAMES[judgement.metric],
        "whole_level": event.over_limit,
        "rows": rows,
    }


@lru_cache(maxsize=8)
def _picture(event: Event, judgement: Judgement, display: Display) -> bytes | None:
    """The event's spectrum as a PNG, drawn once for all recipients.

    None if that fails: the mail still goes.
    """
    try:
        png = io.BytesIO()
        spectrum_figure(event, judgement, size_in=(5.0, 3.7), display=display).savefig(
            png, format="png", dpi=180
        )
    except Exception:
        _log.exception("The spectrum of event %s can't be drawn, so its mail has no picture", event.id)
        return None
    return png.getvalue()
