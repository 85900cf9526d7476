"""The sections on coverage, on trains and on exceedances."""

from collections import Counter, defaultdict
from functools import partial

from groundwatch.analysis.display import Display
from groundwatch.analysis.events import Event, Standing
from groundwatch.analysis.figures.event import draw_spectrum
from groundwatch.analysis.wording import EXTENDED_PREDICTION, false_alarm_sentence, worst_excess
from groundwatch.core.phrases import counted, duration, listed
from groundwatch.reports.document import Document
from groundwatch.reports.monitoring.channel_facts import MOST_LISTED, Outage
from groundwatch.reports.monitoring.facts import Facts
from groundwatch.reports.over_limits import add_periods
from groundwatch.reports.spectrum_figures import legend_above
from groundwatch.reports.tables import Column, text_table
from groundwatch.reports.time_figures import draw_coverage, draw_runs
from groundwatch.reports.words import NO_VALUE, band_list, excess

_MOST_CHANNELS_DRAWN = 40
_MOST_NOTES = 50


def _some_of(shown: int, count: int, which: str, noun: str) -> str:
    return f"All {noun}s" if shown >= count else f"The {shown} {which} of {counted(count, noun)}"


def _add_gaps(document: Document, facts: Facts) -> None:
    places: defaultdict[Outage, list[str]] = defaultdict(list)
    for channel in facts.channels:
        for outage in channel.outages:
            places[outage].append(channel.name)
    if not places:
        document.text("There was no gap.")
        return
    moment = facts.order.period.moment
    longest = sorted(places, key=lambda each: -each.missing_s)[:MOST_LISTED]
    rows = [
        [
            "All channels" if len(places[each]) == len(facts.channels) > 1 else listed(places[each], 3),
            moment(each.start_ns),
            moment(each.end_ns),
            duration(each.missing_s),
        ]
        for each in sorted(longest, key=lambda each: each.start_ns)
    ]
    columns = [Column("Where", 5), Column("From", 1.5), Column("To", 1.5), Column("Missing", 1.3, True)]
    which = _some_of(len(rows), len(places), "longest", "gap")
    document.table(text_table(columns, rows), f"{which}. Start and end are given to the minute.")


def _add_faults(document: Document, facts: Facts) -> None:
    moment, end_ns = facts.order.period.moment, facts.order.end_ns
    longest = sorted(facts.faults, key=lambda each: each.since_ns - (each.ended_ns or end_ns))[:MOST_LISTED]
    rows = [
        [
            each.subject,
            moment(each.since_ns),
            moment(each.ended_ns) if each.ended_ns else "Open",
            each.sentence,
        ]
        for each in sorted(longest, key=lambda each: each.since_ns)
    ]
    if rows:
        columns = [Column("Part", 2), Column("From", 1.3), Column("To", 1.3), Column("Fault", 5)]
        which = _some_of(len(rows), len(facts.faults), "longest", "fault")
        document.table(text_table(columns, rows), f"{which} that the monitor found in itself.")


def add_coverage(document: Document, facts: Facts) -> None:
    document.section("Coverage", room_pt=130 + 10 * min(len(facts.channels), _MOST_CHANNELS_DRAWN))
    caption = "When each channel measured. A gap is never filled, and never counts as quiet."
    if facts.order.end_ns < facts.order.period.end_ns:
        caption += " The pale part had not yet come when the report was made."
    for first in range(0, len(facts.channels), _MOST_CHANNELS_DRAWN):
        channels = facts.channels[first : first + _MOST_CHANNELS_DRAWN]
        with document.figure(52 + 10 * len(channels), caption) as figure:
            draw_coverage(figure.subplots(), facts.order, channels)
    _add_gaps(document, facts)
    _add_faults(document, facts)


def add_trains(document: Document, facts: Facts) -> None:
    document.section("Trains", room_pt=200 if facts.runs else 80)
    if not facts.runs:
        document.text(
            "No train was followed along the line. Each place's page counts the trains that it saw."
        )
        return
    ways = Counter(each.direction for each in facts.runs)
    rough = sum(each.rough for each in facts.runs)
    by_way = [
        f"{ways[way]:,} {document.display.direction(way) or 'of unknown direction'}"
        for way in sorted(ways, key=lambda way: way or "~")
    ]
    document.text(
        f"The line's stations saw {counted(len(facts.runs), 'train')}: {listed(by_way)}."
        + (f" Sentinels found {rough:,} of them rough." if rough else "")
    )
    caption = "Trains by the time at which they were first seen. A direction takes two places along the line."
    with document.figure(120, caption) as figure:
        draw_runs(
            figure.subplots(), facts.order, facts.runs, max(facts.channels, key=lambda each: each.coverage)
        )


def described_train(event: Event, display: Display) -> str:
    parts = [
        display.direction(event.direction),
        event.speed_mph and display.speed(event.speed_mph).replace(" ", "\xa0"),
        event.cars and counted(event.cars, "car"),
        event.trains > 1 and f"{event.trains} trains at once",
        event.clipped and "clipped",
        event.disturbed and "disturbed",
        event.foreign_hz and f"something else at {band_list(event.foreign_hz)}",
    ]
    return ", ".join(str(each) for each in parts if each)


def _event_row(event: Event, facts: Facts) -> list[str]:
    bands_hz = event.confirmed_hz or event.exceeded_hz
    acknowledgement = facts.remarks[event.id].acknowledgement
    limit = event.judgement.name if event.judgement and event.judgement.criterion != "threshold" else ""
    return [
        facts.order.period.moment(event.centre_ns, seconds=True),
        facts.name_of(event.channel),
        excess(*worst_excess(event)) + (f" ({limit})" if limit else ""),
        band_list(bands_hz) if bands_hz else NO_VALUE,
        described_train(event, facts.order.display) or NO_VALUE,
        acknowledgement.author if acknowledgement else NO_VALUE,
    ]


def _add_listed(document: Document, facts: Facts, standing: Standing, noun: str) -> None:
    if not (events := facts.listed[standing]):
        whose = " by a train" * any(each.periods for each in facts.channels)
        document.text(f"The record holds no {noun}{whose}.")
        return
    columns = [
        Column("Time", 68 if facts.order.period.length == "month" else 42),
        Column("Place", 102),
        Column("Excess", 78),
        Column("Bands over the limit", 96),
        Column("Train", 100),
        Column("Acknowledged by", 62),
    ]
    caption = f"All {noun}s, the largest first."
    if (count := facts.count(standing)) > len(events):
        caption = (
            f"{len(events)} of {counted(count, noun)}: the largest at each place. The dashboard exports all."
        )
    document.table(text_table(columns, [_event_row(each, facts) for each in events]), caption)


def _add_largest(document: Document, facts: Facts, event: Event) -> None:
    moment = facts.order.period.moment(event.centre_ns, seconds=True)
    caption = f"The largest confirmed exceedance: {facts.name_of(event.channel)}, {moment}. Event {event.id}."
    chance = false_alarm_sentence(event.false_alarms_per_day, event.false_alarms_measured)
    caption = " ".join(filter(None, (caption, chance, EXTENDED_PREDICTION * event.prediction_extended)))
    with document.figure(175, caption) as figure:
        draw_spectrum(axes := figure.subplots(), event, None, document.display)
        legend_above(axes, 6)


def _add_others(document: Document, facts: Facts) -> None:
    others = sum((each.others for each in facts.channels), Counter[Standing]())
    document.subsection("Other disturbances", room_pt=60)
    expired = sum(each.expired for each in facts.channels)
    if not others and not expired:
        document.text("The record holds none.")
        return
    sentence = (
        f"The channels recorded {counted(others.total() + expired, 'event')} of other kinds, such as road "
        "traffic or doors. No figure on trains includes them."
    )
    if over := others["exceeds"] + others["candidate"]:
        where = listed([each.name for each in facts.channels if {"exceeds", "candidate"} & set(each.others)])
        sentence += f" {over:,} of them exceeded a limit that holds for every source, at {where}."
    if expired:
        sentence += f" Retention has since removed {expired:,} of them, which exceeded nothing."
    document.text(sentence)


def _add_notes(document: Document, facts: Facts) -> None:
    notes = sorted(
        (
            (outcome.centre_ns, channel.name, note.author, note.text)
            for channel in facts.channels
            for outcome in channel.noted
            for note in facts.remarks[outcome.id].notes
        ),
        key=lambda each: each[0],
    )
    if notes:
        document.subsection("Operators' notes")
        moment = facts.order.period.moment
        rows = [[moment(time_ns, seconds=True), *texts] for time_ns, *texts in notes[:_MOST_NOTES]]
        columns = [Column("Event", 68), Column("Place", 112), Column("By", 60), Column("Note", 270)]
        document.table(text_table(columns, rows), f"{_some_of(len(rows), len(notes), 'first', 'note')}.")


def add_exceedances(document: Document, facts: Facts) -> None:
    document.section("Exceedances", room_pt=230)
    document.subsection("Confirmed")
    _add_listed(document, facts, "exceeds", "confirmed exceedance")
    for event in facts.listed["exceeds"][:1]:
        _add_largest(document, facts, event)
    document.subsection("Candidates", room_pt=210 if facts.listed["candidate"] else 60)
    document.text(
        "A candidate exceeded a limit, but nothing has borne it out. It is not counted as an exceedance."
    )
    _add_listed(document, facts, "candidate", "candidate")
    if any(each.periods for each in facts.channels):
        document.subsection("All vibration", room_pt=100)
        places = [(each.name, each.periods) for each in facts.channels]
        add_periods(document, places, partial(facts.order.period.moment, seconds=True))
    _add_others(document, facts)
    _add_notes(document, facts)
