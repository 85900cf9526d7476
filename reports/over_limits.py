"""Periods over a limit on all vibration, as both reports tell of them."""

from collections.abc import Callable, Sequence

from groundwatch.analysis.events import Event
from groundwatch.analysis.watch.periods import AVERAGING_S, HOLD_OFF_S, time_over_ns
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.phrases import counted, duration, listed, shortened
from groundwatch.reports.document import Document
from groundwatch.reports.tables import Column, Marked, text_table
from groundwatch.reports.words import band_list, excess

_MOST_LISTED = 15

Places = Sequence[tuple[str, Sequence[Event]]]
"""Each place's name, with its periods."""


def level_finding(places: Places) -> str:
    """Sentences on where, and for how long, the level was over a limit. Empty if it never was."""
    lengths_ns = sorted(((time_over_ns(periods), name) for name, periods in places if periods), reverse=True)
    if not lengths_ns:
        return ""
    where = listed(
        [f"{shortened(name, 50)} for {duration(length_ns / 1e9)}" for length_ns, name in lengths_ns]
    )
    worst = max(
        (each for _, periods in places for each in periods), key=lambda each: worst_excess(each)[1] or 0
    )
    sentence = (
        f"The level was over a limit that holds for every source at {where}. "
        f"The largest excess was {excess(*worst_excess(worst))} ({worst.judgements[0].name})."
    )
    if still := [shortened(name, 50) for name, periods in places if any(each.ongoing for each in periods)]:
        sentence += f" It is still over at {listed(still)}."
    return sentence


def add_periods(document: Document, places: Places, moment: Callable[[int], str]) -> None:
    named = [(name, each) for name, periods in places for each in periods]
    longest = sorted(named, key=lambda pair: (not pair[1].ongoing, pair[1].start_ns - pair[1].end_ns))
    rows = [
        [
            name,
            each.judgements[0].name,
            moment(each.start_ns),
            Marked("Still going on") if each.ongoing else moment(each.end_ns) + " or later" * each.cut_off,
            duration((each.end_ns - each.start_ns) / 1e9),
            excess(*worst_excess(each)),
            band_list(each.confirmed_hz),
        ]
        for name, each in sorted(longest[:_MOST_LISTED], key=lambda pair: pair[1].start_ns)
    ]
    widths = {"Place": 96, "Limit": 52, "From": 72, "To": 72, "Length": 52, "Largest excess": 80, "Bands": 86}
    which = (
        "All periods"
        if len(rows) == len(named)
        else f"The {len(rows)} longest of {counted(len(named), 'period')}"
    )
    document.table(
        text_table([Column(*each) for each in widths.items()], rows),
        f"{which} in which the {AVERAGING_S}\xa0s mean of all vibration, trains included, was over the "
        f"limit. A period may have lulls of up to {HOLD_OFF_S}\xa0s.",
    )
