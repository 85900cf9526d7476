"""The PDF on one event."""

import sqlite3
from contextlib import closing
from datetime import datetime

from groundwatch.analysis.criteria import METRIC_NAMES
from groundwatch.analysis.descriptions import instrument_words, sensor_words
from groundwatch.analysis.display import SIMULATED, Display
from groundwatch.analysis.events import Event
from groundwatch.analysis.figures.event import draw_spectrum, judged_vdb
from groundwatch.analysis.wording import (
    EXTENDED_PREDICTION,
    explanation,
    false_alarm_sentence,
    prediction_label,
    verdict_sentence,
    worst_excess,
)
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import capitalised, duration, shortened
from groundwatch.core.times import to_datetime
from groundwatch.monitor.evidence.bundle import data_files, fingerprint, packed
from groundwatch.monitor.evidence.contents import Testimony
from groundwatch.monitor.evidence.gathering import Evidence, gather_evidence
from groundwatch.reports.document import Document
from groundwatch.reports.evidence.order import EvidenceOrder
from groundwatch.reports.monitoring.record_pages import described_train
from groundwatch.reports.spectrum_figures import legend_above
from groundwatch.reports.tables import BandRow, Column, Marked, band_tables, key_figures, text_table
from groundwatch.reports.words import NO_VALUE, STANDING_NAMES, decibel_cells, decibels, excess, level_cells
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import earlier_results
from groundwatch.storage.results.fleet import vehicles_of
from groundwatch.storage.results.notes import remarks_on
from groundwatch.storage.waveforms.archive import Archive

_MOST_REMARKS = 10


def _local(order: EvidenceOrder, time_ns: int) -> datetime:
    return to_datetime(time_ns).astimezone(order.zone)


def _against_limit(event: Event) -> str:
    band_hz, excess_db = worst_excess(event)
    return NO_VALUE if excess_db is None else excess(band_hz, excess_db)


def _band_rows(event: Event, display: Display) -> list[BandRow]:
    judgement = event.judgement
    by_maximum = bool(judgement and judgement.metric == "max_1s")
    spectra = {
        "Measured": event.measured_vdb,
        "Ambient": event.ambient_vdb,
        "Highest second" if by_maximum else "Own level": judged_vdb(event, judgement),
        "Lower bound": () if by_maximum else event.lower_vdb,
        "Upper bound": () if by_maximum else event.upper_vdb,
        prediction_label(event.prediction_extended): event.predicted_vdb,
        "Limit": judgement.limit_vdb if judgement else (),
    }
    if event.over_limit:
        spectra = {name: spectra[name] for name in ("Measured", "Limit")}
    rows: list[BandRow] = [
        (name, level_cells(levels, (), display))
        for name, levels in spectra.items()
        if any(each is not None for each in levels)
    ]
    if judgement and judgement.excess_db:
        resolved = zip(judgement.excess_db, judged_vdb(event, judgement), strict=True)
        over_db = tuple(None if level is None else each for each, level in resolved)
        cells = zip(
            decibel_cells(over_db, judgement.excess_db, signed=True), judgement.band_verdicts, strict=True
        )
        rows.append(
            ("Less limit, dB", [Marked(cell) if verdict == "exceeds" else cell for cell, verdict in cells])
        )
    return rows


def _add_finding(document: Document, event: Event, vehicle: str | None) -> None:
    display, (band_hz, excess_db) = document.display, worst_excess(event)
    mark = Marked if event.standing == "exceeds" else str
    figures = [
        (
            mark({"exceeds": "Exceeds"}.get(event.standing) or capitalised(STANDING_NAMES[event.standing])),
            "confirmed" if event.standing == "exceeds" else "verdict",
        ),
        (
            mark(f"{decibels(excess_db, signed=True)} dB" if excess_db is not None else NO_VALUE),
            "against the limit" + (f" at {band_hz:g} Hz" if band_hz else ""),
        ),
        (display.speed(event.speed_mph) if event.speed_mph else NO_VALUE, "speed at this place"),
    ]
    document.add(key_figures(figures))
    document.point(verdict_sentence(event, display), "Verdict.")
    chance = false_alarm_sentence(event.false_alarms_per_day, event.false_alarms_measured)
    document.point(" ".join(filter(None, (explanation(event), chance))), "What it was.")
    if train := described_train(event, display):
        document.point(f"{capitalised(train)}.", "Train.")
    if event.run_id:
        document.point(vehicle or "It isn't known.", "Vehicle.")
    window = duration((event.window_end_ns - event.window_start_ns) / 1e9)
    metric = METRIC_NAMES[event.judgement.metric] if event.judgement else "energy mean"
    with document.figure(190, f"The spectrum. {EXTENDED_PREDICTION * event.prediction_extended}") as figure:
        draw_spectrum(axes := figure.subplots(), event, None, display)
        legend_above(axes, 6)
    document.tables(
        band_tables(event.bands_hz, _band_rows(event, display)),
        f"Levels in {display.level_unit}, over a window of {window}. The limit is on the {metric}. A band "
        "exceeds when its lower bound is over the limit, and is then marked.",
    )


def _sensor_cell(order: EvidenceOrder, testimony: Testimony) -> str:
    instrument = testimony.setup.instrument
    words = capitalised(instrument_words(instrument)) or "No model or certificate was entered"
    due = instrument.calibration_due
    overdue = due and due < _local(order, testimony.event.centre_ns).date()
    return Marked(f"{words}. Its calibration was overdue.") if overdue else words


def _add_witnesses(document: Document, order: EvidenceOrder, evidence: Evidence) -> None:
    testimonies = sorted(evidence.stated.testimonies, key=lambda each: each.event.centre_ns)
    if testimonies[1:]:
        document.section("The same train at each sensor")
        rows = [
            [
                each.place_name + " (sentinel)" * each.setup.sentinel,
                f"{_local(order, each.event.centre_ns):%H:%M:%S}",
                "By this sensor" if each.event.detection else "By the others' timing",
                capitalised(STANDING_NAMES[each.event.standing]),
                _against_limit(each.event),
                "Yes" if each.samples_file else "Expired",
            ]
            for each in testimonies
        ]
        headings = (
            ("Place", 5),
            ("Closest", 2),
            ("Found", 3.5),
            ("Verdict", 3.5),
            ("Against the limit", 3.5),
        )
        columns = [*(Column(*each) for each in headings), Column("Samples", 2)]
        document.table(
            text_table(columns, rows),
            "In the order in which the train passed. A sentinel is a sensor beside the track.",
        )
    document.section("Sensors and limits")
    rows = [
        [
            each.setup.channel,
            _sensor_cell(order, each),
            f"{sensor_words(each.setup.sensor)} (id {each.event.calibration_id})",
            "; ".join(criterion.name for criterion in each.setup.criteria)
            + (
                f", since {_local(order, each.limits_since_ns):%Y-%m-%d %H:%M}"
                if each.limits_since_ns
                else ""
            )
            if each.setup.criteria
            else NO_VALUE,
        ]
        for each in evidence.stated.testimonies
    ]
    columns = [
        Column("Channel", 4),
        Column("Sensor", 7),
        Column("Sensitivity, in recorded units", 4.5),
        Column("Limits", 4.5),
    ]
    document.table(text_table(columns, rows), "As they were entered for the time of the event.")


def _add_history(
    document: Document, order: EvidenceOrder, connection: sqlite3.Connection, event: Event
) -> None:
    document.section("History", room_pt=70)
    earlier, remarks = earlier_results(connection, event.id), remarks_on(connection, [event.id])[event.id]
    if not earlier:
        document.text("This result has not been revised.")
    for each in earlier[:_MOST_REMARKS]:
        was = f"{capitalised(STANDING_NAMES[each.event.standing])}, {_against_limit(each.event)}"
        document.point(f"{was.removesuffix(f', {NO_VALUE}')}. {each.cause}", "Before a revision:")
    if seen := remarks.acknowledgement:
        document.point(
            f"{seen.author or 'An operator'}, {_local(order, seen.time_ns):%Y-%m-%d %H:%M}.",
            "Acknowledged by",
        )
    for note in remarks.notes[-_MOST_REMARKS:]:
        signature = f"{note.author or 'an operator'}, {_local(order, note.time_ns):%Y-%m-%d %H:%M}"
        document.point(f"{shortened(note.text, 600)} ({signature})", "Note:")


def _add_checking(document: Document, evidence: Evidence) -> None:
    document.section("Checking this", room_pt=90)
    if not evidence.stated.testimonies[0].samples_file:
        document.text("The event's raw samples have expired, so its levels can't be worked out again.")
        return
    extent = (
        "its levels, its ambient, its verdict and the confirmation"
        if evidence.stated.background
        else "its levels and its verdict. It takes the ambient as stated, since the minutes before the event "
        "are not in the bundle"
    )
    document.text(
        "The event's bundle holds the raw samples, the calibration and the limits. On any computer, "
        f"“groundwatch verify” works out from them {extent}. It also notices a changed file, and prints this "
        "fingerprint of the results and samples:"
    )
    document.text("", fingerprint(data_files(evidence)))


def _pdf(order: EvidenceOrder, connection: sqlite3.Connection, evidence: Evidence) -> bytes:
    first = evidence.stated.testimonies[0]
    event, display = first.event, order.display
    subtitle = f"{shortened(first.place_name, 80)}, {_local(order, event.centre_ns):%Y-%m-%d %H:%M:%S %Z}"
    document = Document("Evidence of one event", subtitle, order.paper, display)
    document.note(
        f"Event {event.id} on channel {event.channel}. Made on "
        f"{_local(order, order.now_ns):%Y-%m-%d at %H:%M} by groundwatch "
        f"{evidence.stated.groundwatch_version}. {f'{SIMULATED} ' * display.simulated}{display.level_meaning}"
    )
    named = vehicles_of(connection, [event.run_id or ""]).get(event.run_id or "")
    _add_finding(document, event, named.sentence if named else None)
    _add_witnesses(document, order, evidence)
    _add_history(document, order, connection, event)
    _add_checking(document, evidence)
    return document.pdf()


def make_evidence(order: EvidenceOrder) -> bytes:
    with (
        closing(Database(order.record)) as database,
        closing(Archive(order.waveforms)) as archive,
        database.reading() as connection,
    ):
        evidence = gather_evidence(
            connection,
            archive,
            order.monitored,
            order.event_id,
            order.zone,
            simulated=order.display.simulated,
        )
        if order.bundle and not evidence.stated.testimonies[0].samples_file:
            raise InputError(
                "the event's samples have expired, so there is no bundle. Its PDF can still be made"
            )
        pdf = _pdf(order, connection, evidence)
    return packed(evidence, pdf) if order.bundle else pdf
