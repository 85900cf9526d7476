"""The report of a pre-revenue survey (UW report, section 9.1)."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.line import Line
from groundwatch.core.phrases import counted, listed, shortened
from groundwatch.predict.site import Site
from groundwatch.reports.comparison import BOUNDS_NOTE, margin_tables, means_finding
from groundwatch.reports.document import Document
from groundwatch.reports.method_pages import add_calibrations, add_method
from groundwatch.reports.monitoring.order import Paper
from groundwatch.reports.over_limits import level_finding
from groundwatch.reports.process import Report
from groundwatch.reports.survey.position import SurveyPosition, add_position
from groundwatch.reports.tables import Column, Marked, signature_lines, text_table
from groundwatch.reports.words import NO_VALUE

_MOST_MESSAGES = 40


def _standings(position: SurveyPosition) -> Counter[str | None]:
    events = (each.event for each in position.trains)
    return Counter(
        "candidate" if each.verdict == "exceeds" and not each.confirmed else each.verdict for each in events
    )


def _findings(positions: Sequence[SurveyPosition]) -> dict[str, str]:
    events = [train.event for position in positions for train in position.trains]
    level = level_finding([(each.name, each.periods) for each in positions])
    if not events:
        trains = (
            f"No train was identified, so nothing can be said about {'trains' if level else 'the limits'}."
        )
        return {"Trains": trains} | ({"All vibration": level} if level else {})
    standings = sum(map(_standings, positions), Counter[str | None]())
    verdicts = {
        "exceeded the limit": standings["exceeds"],
        "exceeded without being confirmed": standings["candidate"],
        "could not be decided": standings["inconclusive"],
        "complied": standings["complies"],
        "had no limit": standings[None],
    }
    unknown = {
        "direction": sum(each.direction is None for each in events),
        "number of cars": sum(each.cars is None for each in events),
    }
    lacking = [
        f"The {what} is unknown for {counted(count, 'passage')}." for what, count in unknown.items() if count
    ]
    if missed := sum(len(each.missed) for each in positions):
        lacking.append(f"{counted(missed, 'logged passage')} could not be found in the recordings.")
    if gaps := sum(len(each.gaps) for position in positions for each in position.recordings):
        lacking.append(f"The recordings have {counted(gaps, 'gap')}.")
    found = {
        "Means": means_finding(
            [
                (each.name, [group.stacked for group in each.groups if group.whole], each.references)
                for each in positions
            ]
        ),
        "Passages": f"{counted(len(events), 'passage')} at {counted(len(positions), 'position')}: "
        + listed([f"{count:,} {what}" for what, count in verdicts.items() if count], 5)
        + ".",
        "All vibration": level,
        "Lacking": " ".join(lacking),
    }
    return {subject: sentence for subject, sentence in found.items() if sentence}


def _row(position: SurveyPosition) -> list[str]:
    ways, standings = Counter(each.event.direction for each in position.trains), _standings(position)
    exceeding, *rest = (
        str(standings[each]) if standings.keys() - {None} else NO_VALUE
        for each in ("exceeds", "candidate", "inconclusive", "complies")
    )
    return [
        position.name,
        *map(str, (len(position.trains), ways["northbound"], ways["southbound"])),
        Marked(exceeding) if standings["exceeds"] else exceeding,
        *rest,
    ]


def _add_summary(document: Document, positions: Sequence[SurveyPosition]) -> None:
    for subject, sentence in _findings(positions).items():
        document.point(sentence, f"{subject}.")
    headings = ("Trains", "Northbound", "Southbound", "Confirmed", "Candidate", "Inconclusive", "Complies")
    columns = [Column("Position", 2.6), *(Column(each, 1, True) for each in headings)]
    document.table(text_table(columns, list(map(_row, positions))), "Passages by direction and by verdict.")
    margins = margin_tables(
        [
            (
                f"{position.name}, {group.name}" if positions[1:] else group.name,
                group.stacked,
                position.references,
            )
            for position in positions
            for group in position.groups
            if group.whole
        ]
    )
    if margins:
        document.tables(margins, f"The energy mean less the limit, in dB. {BOUNDS_NOTE}")


def survey_report(
    title: str,
    positions: Sequence[SurveyPosition],
    site: Site,
    line: Line,
    *,
    files: Sequence[str],
    messages: Sequence[str],
    made: datetime,
    paper: Paper = "letter",
    display: Display = PLAIN_DISPLAY,
) -> Report:
    """`messages` are what the readers and the analysis said of the files."""
    document = Document("Pre-revenue vibration survey", shortened(title, 200), paper, display)
    document.note(
        f"From {shortened(listed(files, 6), 500)}. Made on {made:%Y-%m-%d at %H:%M %Z} by groundwatch "
        f"{version('groundwatch')}. {display.level_meaning}"
    )
    _add_summary(document, positions)
    if positions[1:]:
        document.new_page()
    for position in positions:
        add_position(document, position)
    recordings = [each for position in positions for each in position.recordings]
    rows = [(each.setup.channel, each.setup.sensor, f"{each.sample_rate_hz:g}\xa0Hz") for each in recordings]
    add_calibrations(document, "Sample rate", rows)
    for message in messages[:_MOST_MESSAGES]:
        document.note(shortened(message, 600))
    add_method(document, site, [each.setup for each in recordings], line)
    cars = line.vehicle.usual_cars
    document.text(
        "Directions and cars are the surveyor's, or else measured between positions along the line. The "
        "standard deviation is that of the single trains' levels in dB, given where two or more trains, and "
        f"nine in ten of them, stand clear of the ambient. A train of N cars is scaled to {cars} by adding "
        f"10\xa0log({cars}/N)\xa0dB, which takes each car as an equal, independent source. Close to the "
        "track, with a window that shrinks with the train, that overstates the effect of length. A few "
        "trains with bands far too loud to be a train's are taken to have met road traffic, and are left out "
        "of the means.",
        "Directions and cars.",
    )
    document.add(signature_lines())
    return Report(document.pdf(), tuple(_findings(positions).values()))
