"""Events as the API gives them."""

import sqlite3
from collections.abc import Sequence
from typing import Literal

from fastapi import HTTPException

from groundwatch.analysis.criteria import Metric
from groundwatch.analysis.events import (
    Direction,
    Event,
    GlitchKind,
    Judgement,
    Kind,
    Likeness,
    Origin,
    Standing,
    Verdict,
    Watch,
)
from groundwatch.analysis.levels import Levels, as_spectrum
from groundwatch.analysis.wording import explanation, false_alarm_sentence, verdict_sentence, worst_excess
from groundwatch.api.context import Context
from groundwatch.api.replies.views import Time, View
from groundwatch.storage.results.events import earlier_results
from groundwatch.storage.results.notes import remarks_on
from groundwatch.storage.results.own_periods import event_or_own_period


class AcknowledgementView(View):
    time_ns: Time
    author: str


class NoteView(View):
    number: int
    time_ns: Time
    author: str
    text: str


class ExampleView(View):
    is_train: bool
    time_ns: Time
    author: str


class RemarksView(View):
    acknowledgement: AcknowledgementView | None
    notes: list[NoteView]


class DetectionView(View):
    """What this channel's detector saw by itself."""

    duration_s: float
    impulsive: bool
    likeness: Likeness
    impact_rate_hz: float | None
    over_fleet_db: float | None


class AsTrainView(View):
    """How a possible train would be judged if it were one."""

    criterion: str
    name: str
    metric: Metric
    verdict: Verdict
    limit_vdb: Levels
    band_verdicts: tuple[Verdict | None, ...]
    excess_db: Levels
    worst_band_hz: float | None
    worst_excess_db: float | None
    unmeasured_hz: tuple[float, ...]


class Outcome(View):
    """An event's verdict, and its worst band."""

    verdict: Verdict | None
    confirmed: bool
    """An exceedance that isn't confirmed is a candidate."""
    standing: Standing
    """`verdict` and `confirmed` in one word, as the pages, mail, reports and `coincidence` give it."""
    sentence: str
    worst_band_hz: float | None
    worst_excess_db: float | None
    """Over the limit if positive. The margin is its negative."""
    worst_is_bound: bool
    """The train can't be told from ambient or a disturbance in that band, so its excess is at most this."""


def outcome_of(hub: Context, event: Event) -> dict[str, object]:
    """The fields of `Outcome` that an event doesn't hold."""
    band_hz, excess_db = worst_excess(event)
    of_mean = event.judgement is not None and event.judgement.metric == "passage_mean"
    return {
        "verdict": event.verdict,
        "standing": event.standing,
        "sentence": verdict_sentence(event, hub.display),
        "worst_band_hz": band_hz,
        "worst_excess_db": excess_db,
        "worst_is_bound": of_mean
        and band_hz is not None
        and (event.disturbed or band_hz not in as_spectrum(event.bands_hz, event.train_vdb)),
    }


class VehicleView(View):
    """The vehicle that was matched to a train, and how sure the match is."""

    vehicle: str | None
    """Null while the match is left open."""
    likeliest: str
    chance: float
    source: Literal["feed", "log"]
    sentence: str


class EventView(RemarksView, Outcome):
    """A passage or another disturbance on one channel. Spectra follow `bands_hz`."""

    id: str
    channel: str
    building: str | None
    building_name: str | None
    kind: Kind
    reason: str
    """Why it is of this kind."""
    explanation: str
    """The same for people, with its level against the prediction where that was fitted."""
    origin: Origin
    """Where its window comes from: this channel's detector, other stations, or a user."""
    start_ns: Time
    end_ns: Time
    centre_ns: Time
    start_s: float
    """Like `end_s` and `centre_s`, in seconds since 1970."""
    end_s: float
    centre_s: float
    window_start_ns: Time
    window_end_ns: Time
    confirmed_hz: tuple[float, ...]
    bands_hz: tuple[float, ...]
    measured_vdb: Levels
    """The energy mean over the window, ambient included."""
    ambient_vdb: Levels
    ambient_before_vdb: Levels
    ambient_after_vdb: Levels
    ambient_max_1s_vdb: Levels
    train_vdb: Levels
    """Its own level. Null where that can't be told from ambient: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    upper_vdb: Levels
    exposure_vdb: Levels
    max_1s_vdb: Levels
    predicted_vdb: Levels
    ppv_m_s: float | None
    calibration_id: str
    judgements: tuple[Judgement, ...]
    clipped: bool
    disturbed: bool
    """Something other than the train was detected in the window."""
    detection: DetectionView | None
    watch: Watch | None
    """Set for a period over a limit on all vibration, and for a rise that became the background."""
    glitch: GlitchKind | None
    """The instrument had a glitch in it. The levels that this spoils are null."""
    glitch_hz: tuple[float, ...]
    only_glitch: bool
    """Nothing else stands out, so there is no sign that the ground moved."""
    possible_train: bool
    """It is of kind `other`, since one sensor can't tell it from road traffic."""
    example: ExampleView | None
    """Whether an operator has said that it was a train."""
    as_train: AsTrainView | None
    """Of a possible train: the worst verdict of the limits for trains, were it one. It counts for nothing."""
    run_id: str | None
    corroborated: bool
    trains: int
    direction: Direction | None
    speed_mph: float | None
    cars: int | None
    false_alarms_per_day: float | None
    """How often chance alone gives so good a sign of a train. Null where that isn't known."""
    false_alarms_measured: bool
    """That rate comes from this site's own record. Otherwise it is a cautious default."""
    false_alarm_sentence: str | None
    prediction_extended: bool
    """The train was slower than the FDL table's lowest speed, so `predicted_vdb` is extended by a rule."""
    foreign_hz: tuple[float, ...]
    """Bands in which something else was louder than the train. They never count as its exceedance."""


def event_views(hub: Context, connection: sqlite3.Connection, events: Sequence[Event]) -> list[EventView]:
    remarks = remarks_on(connection, (event.id for event in events))
    return [
        EventView.of(
            event,
            **vars(remarks[event.id]),
            **outcome_of(hub, event),
            explanation=explanation(event),
            building_name=hub.building_name(event.building),
            false_alarm_sentence=false_alarm_sentence(
                event.false_alarms_per_day, event.false_alarms_measured
            ),
            start_s=event.start_ns / 1e9,
            end_s=event.end_ns / 1e9,
            centre_s=event.centre_ns / 1e9,
        )
        for event in events
    ]


def why_unteachable(hub: Context, event: Event) -> str | None:
    if not event.detection:
        return "no detector found it"
    if event.channel in hub.places.tracked:
        return "at its place the sensors along the line decide together what is a train"
    setup = hub.places.setups.get(event.channel)
    if not setup or (setup.building, setup.sensor.calibration_id) != (event.building, event.calibration_id):
        return "its channel has since been moved, calibrated or retired"
    return None


def known_event(connection: sqlite3.Connection, event_id: str) -> Event:
    """As it stands, or as it last stood if it was withdrawn, since mails link to it."""
    if event := event_or_own_period(connection, event_id):
        return event
    if earlier := earlier_results(connection, event_id):
        return earlier[0].event
    raise HTTPException(404, f"no event {event_id!r}")
