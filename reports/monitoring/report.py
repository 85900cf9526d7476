"""The report on a day or a month of the record."""

from groundwatch.analysis.descriptions import instrument_words
from groundwatch.analysis.sensor import Sensor
from groundwatch.analysis.trends.drift import RECENT_PASSAGES
from groundwatch.core.phrases import shortened
from groundwatch.reports.document import Document
from groundwatch.reports.method_pages import add_calibrations, add_method
from groundwatch.reports.monitoring.channel_facts import MOST_PASSAGES
from groundwatch.reports.monitoring.channel_page import add_channel
from groundwatch.reports.monitoring.facts import Facts, gather
from groundwatch.reports.monitoring.order import Order
from groundwatch.reports.monitoring.record_pages import add_coverage, add_exceedances, add_trains
from groundwatch.reports.monitoring.revision_pages import add_revisions
from groundwatch.reports.monitoring.summary_page import add_summary, findings
from groundwatch.reports.process import Report
from groundwatch.reports.tables import signature_lines


def _calibration_rows(facts: Facts) -> list[tuple[str, Sensor, str]]:
    rows = []
    for channel in facts.channels:
        for each in channel.calibrations:
            name = ": ".join(filter(None, (each.channel, instrument_words(each.instrument))))
            rows.append((name, each.sensor, f"{facts.order.period.local(each.since_ns):%Y-%m-%d %H:%M}"))
        if not channel.calibrations:
            rows.append((channel.setup.channel, channel.setup.sensor, "As configured now"))
    return rows


def _add_own_method(document: Document, facts: Facts) -> None:
    document.text(
        "L90, L50, L10 and L1 are the levels that one-minute means (ten-second means, in a record of under "
        "six hours) exceed for 90, 50, 10 and 1\xa0% of the time between trains. The VC class is the "
        "strictest that the L10 of both the ambient and the passing trains stays under.",
        "Ambient.",
    )
    if baseline := facts.baseline:
        start, end = map(facts.order.period.local, (baseline.start_ns, baseline.end_ns))
        document.text(
            f"The baseline is of the trains from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}. Drift is "
            f"the median change of the last {RECENT_PASSAGES} passages up to the period's end, each against "
            "trains of like direction, speed and length in the baseline.",
            "Drift.",
        )
    document.text(
        f"Counts, and the largest exceedances, are of every passage. Where a channel has more than "
        f"{MOST_PASSAGES:,}, its spectra rest on a random sample of that many.",
        "Counts.",
    )


def monitoring_report(order: Order) -> Report:
    facts, subtitle = gather(order), order.period.title
    if order.end_ns < order.period.end_ns:
        subtitle += ", so far"
    if order.building:
        subtitle = f"{shortened(order.site.building(order.building).name, 80)}, {subtitle}"
    document = Document("Ground vibration report", subtitle, order.paper, order.display)
    add_summary(document, facts)
    add_coverage(document, facts)
    add_trains(document, facts)
    add_exceedances(document, facts)
    add_revisions(document, facts)
    document.section("Place by place", room_pt=640 if facts.coverage else 130)
    for channel in facts.channels:
        add_channel(document, facts, channel)
    add_calibrations(document, "Taken up", _calibration_rows(facts))
    add_method(document, order.site, order.setups, order.line)
    _add_own_method(document, facts)
    document.add(signature_lines())
    return Report(document.pdf(), tuple(findings(facts).values()))
