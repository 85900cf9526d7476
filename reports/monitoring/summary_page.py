"""The first page: what a reader who goes no further must know."""

from importlib.metadata import version

from groundwatch.analysis.display import SIMULATED
from groundwatch.core.phrases import counted, listed, shortened
from groundwatch.reports.comparison import BOUNDS_NOTE, margin_tables, means_finding
from groundwatch.reports.document import Document
from groundwatch.reports.monitoring.channel_facts import ChannelFacts
from groundwatch.reports.monitoring.facts import Facts
from groundwatch.reports.monitoring.revision_pages import revision_finding
from groundwatch.reports.over_limits import level_finding
from groundwatch.reports.tables import Column, Marked, key_figures, text_table
from groundwatch.reports.words import NO_VALUE, decibels, excess, percent

_POOR_COVERAGE = 0.95
_MOST_PLACES_TWICE = 13
"""The first page has room for two tables of so many."""


def _names(channels: list[ChannelFacts]) -> str:
    return listed([shortened(each.name, 50) for each in channels])


def _exceedances(facts: Facts) -> str:
    exceeding = sorted(
        (each for each in facts.channels if each.count("exceeds")),
        key=lambda each: -(each.largest["exceeds"][0].excess_db or 0),
    )
    if exceeding:
        worst = exceeding[0].largest["exceeds"][0]
        where = f", at {_names(exceeding[:1])}" if exceeding[1:] else ""
        return (
            f"Trains exceeded the limit at {_names(exceeding)}: "
            f"{counted(facts.count('exceeds'), 'confirmed exceedance')}. The largest was "
            f"{excess(worst.band_hz, worst.excess_db)}{where} ({facts.order.period.moment(worst.centre_ns)})."
        )
    if not facts.coverage:
        return "Nothing was measured in this period, so nothing can be said about the limits."
    if not facts.count():
        return "No train was identified in the measured time, so none was judged."
    if facts.count() == facts.count("not_judged"):
        return "No limit applies to these channels, so no train was judged."
    whose = " by a train" * any(each.periods for each in facts.channels)
    return f"No exceedance{whose} was confirmed. {counted(facts.count('complies'), 'passage')} complied."


def _doubts(facts: Facts) -> str:
    sentences = []
    if candidates := facts.count("candidate"):
        where = _names([each for each in facts.channels if each.count("candidate")])
        sentences.append(f"{counted(candidates, 'passage')} at {where} exceeded without being confirmed.")
    if inconclusive := facts.count("inconclusive"):
        share = inconclusive / (facts.count() - facts.count("not_judged"))
        sentences.append(
            f"{counted(inconclusive, 'passage')} ({percent(share)} of those judged) could be shown neither "
            "to exceed nor to comply."
        )
        doubtful = [each for each in facts.channels if each.count("inconclusive")]
        if answered := [each for each in doubtful if each.mean and each.mean.verdict != "inconclusive"]:
            sentences.append(f"At {_names(answered)} the mean train gives the answer.")
    return " ".join(sentences)


def _drift(facts: Facts) -> str:
    if not facts.baseline:
        return "No baseline has been frozen, so change over time is not judged."
    by_cause = {
        cause: [
            each
            for each in facts.channels
            if each.drift and ("new_calibration" if each.drift.new_calibration else each.drift.cause) == cause
        ]
        for cause in ("all_trains", "new_calibration", "some_vehicles", "steady")
    }
    sentences = {
        "all_trains": "Trains as a whole have drifted from the baseline at {}.",
        "new_calibration": "Trains have read differently at {} since a new calibration there.",
        "some_vehicles": "A few trains are rougher than the baseline at {}, which points to their wheels.",
        "steady": "Trains match the baseline at {}.",
    }
    said = [sentences[cause].format(_names(channels)) for cause, channels in by_cause.items() if channels]
    return " ".join(said) or "Too few trains followed the baseline's period to be compared with it."


def _coverage(facts: Facts) -> str:
    if facts.coverage == 1:
        return "Every channel measured throughout."
    sentence = f"The channels measured {percent(facts.coverage)} of the time."
    if silent := [each for each in facts.channels if not each.coverage]:
        sentence += f" There is no data at all from {_names(silent)}."
    poor = [each for each in facts.channels if 0 < each.coverage < _POOR_COVERAGE]
    if poor and len(poor) < len(facts.channels):
        sentence += f" Coverage is under {percent(_POOR_COVERAGE)} at {_names(poor)}."
    return f"{sentence} Trains that passed in a gap are neither counted nor judged."


def findings(facts: Facts) -> dict[str, str]:
    """Sentences by their subject."""
    found = {
        "Limits": _exceedances(facts),
        "Revised": revision_finding(facts),
        "All vibration": level_finding([(each.name, each.periods) for each in facts.channels]),
        "Means": means_finding([(each.name, [each.stacked], each.references) for each in facts.channels]),
        "In doubt": _doubts(facts),
        "Drift": _drift(facts),
        "Coverage": _coverage(facts),
    }
    return {subject: sentence for subject, sentence in found.items() if sentence}


def _drift_cell(channel: ChannelFacts) -> str:
    drift = channel.drift
    if not drift or drift.cause == "unknown":
        return NO_VALUE
    if drift.cause == "all_trains":
        changes = zip(drift.bands_hz, drift.change_db, strict=True)
        largest_db = max((change or 0 for band, change in changes if band in drift.drifted_hz), key=abs)
        return Marked(f"{decibels(largest_db, signed=True)}\xa0dB")
    return "Steady" if drift.cause == "steady" else "Wheels"


def _mean_cell(channel: ChannelFacts) -> str:
    if not (mean := channel.mean):
        return NO_VALUE
    words = f"{mean.verdict.capitalize()} ({mean.passages:,})"
    return Marked(words) if mean.verdict == "exceeds" else words


def _row(channel: ChannelFacts) -> list[str]:
    name = shortened(channel.name, 60)
    if not channel.coverage and not channel.count():
        return [name, Marked("No data"), *[NO_VALUE] * 8]
    judged = channel.count() > channel.count("not_judged")
    confirmed, *rest = (
        f"{channel.count(each):,}" if judged else NO_VALUE
        for each in ("exceeds", "candidate", "inconclusive", "complies")
    )
    largest = [excess(each.band_hz, each.excess_db) for each in channel.largest["exceeds"]]
    return [
        name,
        percent(channel.coverage),
        f"{channel.count():,}",
        Marked(confirmed) if largest else confirmed,
        *rest,
        largest[0] if largest else NO_VALUE,
        _mean_cell(channel),
        _drift_cell(channel),
    ]


def add_summary(document: Document, facts: Facts) -> None:
    order, period = facts.order, facts.order.period
    start, end, made = (period.local(each) for each in (period.start_ns, order.end_ns, order.now_ns))
    document.note(
        f"From {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, {period.zone} time. "
        f"Made on {made:%Y-%m-%d at %H:%M} by groundwatch {version('groundwatch')}. "
        + f"{SIMULATED} " * order.display.simulated
        + order.display.level_meaning
        + " A sentinel is a sensor beside the track that warns of trains."
        * any(each.sentinel for each in order.setups)
    )
    confirmed = f"{facts.count('exceeds'):,}"
    trains = max(len(facts.runs), *(each.count() for each in facts.channels))
    figures = [
        (f"{trains:,}", "trains seen"),
        (Marked(confirmed) if facts.count("exceeds") else confirmed, "confirmed exceedances"),
        (f"{facts.count('candidate'):,}", "unconfirmed candidates"),
    ]
    if periods := sum(len(each.periods) for each in facts.channels):
        figures[1] = (figures[1][0], "exceedances by trains")
        figures.insert(2, (Marked(f"{periods:,}"), f"period{'s' * (periods > 1)} over a limit"))
    if not facts.coverage:
        figures = [(NO_VALUE, meaning) for _, meaning in figures]
    document.add(key_figures([*figures, (percent(facts.coverage), "of the time measured")]))
    for subject, sentence in findings(facts).items():
        document.point(sentence, f"{subject}.")
    columns = [
        Column("Place", 84),
        Column("Measured", 44, True),
        Column("Trains", 34, True),
        Column("Confirmed", 46, True),
        Column("Candidate", 45, True),
        Column("Inconclusive", 54, True),
        Column("Complies", 41, True),
        Column("Largest confirmed", 78, True),
        Column("Mean", 60, True),
        Column("Drift", 42, True),
    ]
    document.table(
        text_table(columns, list(map(_row, facts.channels))),
        "Train passages by verdict. One train counts once at each place that it passes. "
        "Mean is the verdict on their mean, with the number that it rests on.",
    )
    margins = margin_tables([(each.name, each.stacked, each.references) for each in facts.channels])
    crowded = len(facts.channels) > _MOST_PLACES_TWICE
    if crowded:
        document.new_page()
    if margins:
        document.tables(margins, f"The mean train less the limit, in dB. {BOUNDS_NOTE}")
    if not crowded:
        document.new_page()
