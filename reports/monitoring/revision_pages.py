"""What was revised in a period after it had been measured: before, after, when, by whom and why."""

from collections import Counter
from collections.abc import Iterable

from groundwatch.core.phrases import capitalised, counted, listed, shortened
from groundwatch.reports.document import Document
from groundwatch.reports.monitoring.channel_facts import MOST_LISTED
from groundwatch.reports.monitoring.facts import Facts
from groundwatch.reports.tables import Column, text_table
from groundwatch.reports.words import NO_VALUE, STANDING_NAMES, excess
from groundwatch.storage.results.changes import Change
from groundwatch.storage.results.revisions import Revision, Ruling

_MOST_ROWS = 60
_NO_REASON = "No reason was given."


def _revisions(facts: Facts) -> list[Revision]:
    return [each for channel in facts.channels for each in channel.revisions]


def _cause(facts: Facts, change: Change | str) -> tuple[str, str, str]:
    """When, by whom, and what and why."""
    if isinstance(change, str):
        return NO_VALUE, "Not recorded", change
    when = f"{facts.order.period.local(change.time_ns):%Y-%m-%d %H:%M}"
    if change.kind == "limits":
        return when, change.who, f"{change.what}, from {facts.order.period.moment(change.start_ns or 0)} on."
    return when, change.who, f"{change.what}. {change.reason or _NO_REASON}"


def _tally(rulings: Iterable[Ruling]) -> str:
    counts = Counter(each.standing for each in rulings)
    return ", ".join(
        counted(counts[standing], name)
        if standing in ("exceeds", "candidate")
        else f"{counts[standing]:,} {name}"
        for standing, name in (STANDING_NAMES | {None: "not found"}).items()
        if counts[standing]
    )


def revision_finding(facts: Facts) -> str:
    sentences = []
    if revisions := _revisions(facts):
        # Of several revisions of one event, the first has what was reported and the last what stands.
        first = {each.event_id: each.before for each in reversed(revisions)}
        last = {each.event_id: each.after for each in revisions}
        changes = list(dict.fromkeys(each.change for each in revisions))
        when, who, why = _cause(facts, changes[0])
        sentences += [
            f"{counted(len(last), 'result')} changed afterwards.",
            f"Before: {_tally(first.values())}. Now: {_tally(last.values())}."
            if any(first[key].standing != each.standing for key, each in last.items())
            else f"Only levels or limits changed, and no verdict: {_tally(last.values())}.",
            "The section Revisions says when, by whom and why."
            if changes[1:] or isinstance(changes[0], str)
            else f"On {when}, {who}: {shortened(why, 250).rstrip('.')}.",
        ]
    for kind, sentence in (
        ("drop", "Part of the period was taken out of use at {}."),
        ("limits", "The limits changed in the period at {}."),
    ):
        if places := {facts.name_of(each.subject) for each in facts.changes if each.kind == kind}:
            sentences.append(sentence.format(listed(sorted(places))))
    return " ".join(sentences)


def _ruling(ruling: Ruling) -> str:
    name = capitalised(STANDING_NAMES[ruling.standing])
    return name if ruling.excess_db is None else f"{name}, {excess(ruling.band_hz, ruling.excess_db)}"


def _add_verdicts(document: Document, facts: Facts, revisions: list[Revision]) -> None:
    def weight(each: Revision) -> tuple[bool, bool, float]:
        standings = {each.before.standing, each.after.standing}
        excesses_db = (side.excess_db or 0 for side in (each.before, each.after))
        return len(standings) > 1, "exceeds" in standings, max(excesses_db)

    rows = [
        [
            facts.order.period.moment(each.centre_ns, seconds=True),
            facts.name_of(each.channel),
            _ruling(each.before),
            _ruling(each.after),
            _cause(facts, each.change)[0],
        ]
        for each in sorted(revisions, key=weight, reverse=True)[:MOST_LISTED]
    ]
    columns = [
        Column(*each) for each in (("Event", 4), ("Place", 6), ("Before", 9), ("After", 9), ("Revised", 4))
    ]
    some = f"{len(rows)} of the {len(revisions):,}" if len(revisions) > len(rows) else "The"
    caption = f"{some} revised results, changed verdicts first. Each event's page keeps its earlier results."
    document.table(text_table(columns, rows), caption)


def add_revisions(document: Document, facts: Facts) -> None:
    revisions = _revisions(facts)
    groups: dict[tuple[Change | str, str], list[Revision]] = {}
    for revision in revisions:
        groups.setdefault((revision.change, revision.channel), []).append(revision)
    rows = [
        [
            *_cause(facts, change),
            facts.name_of(channel),
            _tally(e.before for e in own),
            _tally(e.after for e in own),
        ]
        for (change, channel), own in groups.items()
    ]
    for change in (each for each in facts.changes if all(each != known for known, _ in groups)):
        after = "No verdict changed" if change.kind == "reprocessing" else change.after
        place = facts.name_of(change.subject) if change.subject else NO_VALUE
        rows.append([*_cause(facts, change), place, change.before or NO_VALUE, after or NO_VALUE])
    if not rows:
        return
    document.section("Revisions", room_pt=220)
    headings = (
        ("When", 3),
        ("By whom", 4),
        ("What and why", 8),
        ("Place", 4),
        ("Before", 5.5),
        ("After", 5.5),
    )
    some = f"The first {_MOST_ROWS} of {len(rows):,} changes" if len(rows) > _MOST_ROWS else "The changes"
    document.table(
        text_table([Column(*each) for each in headings], sorted(rows)[:_MOST_ROWS]),
        f"{some} that bear on this period. The rest of the report shows the results as they stand now.",
    )
    if revisions:
        _add_verdicts(document, facts, revisions)
