"""What the table of `groundwatch analyze` says first about a channel, and which events it lists."""

from collections.abc import Iterator, Sequence

from groundwatch.analysis.events import Event
from groundwatch.analysis.watch.periods import distinct_exceedances, time_over_ns
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.phrases import counted, duration, listed
from groundwatch.offline.channel import ChannelResult


def notable(events: Sequence[Event]) -> list[Event]:
    """Trains, exceedances, periods over a limit, machines' starts, and events that may hide something."""
    distinct = {each.id for each in distinct_exceedances(events)}
    return [
        each
        for each in events
        if each.kind == "train"
        or each.id in distinct
        or each.over_limit
        or (each.watch and each.watch.what == "machine")
        or (each.verdict == "exceeds" and not each.confirmed)
        or each.clipped
        or (each.as_train and each.as_train.verdict == "exceeds")
    ]


def _worst_line(event: Event, start_ns: int) -> str:
    band_hz, excess_db = worst_excess(event)
    where = f" at {band_hz:g} Hz" if band_hz else ""
    limit = event.judgement.name if event.judgement else "the limit"
    what = "a train" if event.kind == "train" else "the level" if event.over_limit else "a disturbance"
    time_s = (event.centre_ns - start_ns) / 1e9
    return f"Worst: {what} at {time_s:.1f} s, {excess_db:.1f} dB over {limit}{where}."


def summary_lines(result: ChannelResult) -> Iterator[str]:
    events, setup = result.events, result.setup
    counts = [counted(sum(each.kind == "train" for each in events), "train")]
    if possible := sum(each.possible_train for each in events):
        counts.append(counted(possible, "possible train"))
    if setup.criteria:
        counts.append(counted(len(distinct_exceedances(events)), "confirmed exceedance"))
    exceeding = [each for each in events if each.verdict == "exceeds"]
    if candidates := sum(not each.confirmed for each in exceeding):
        counts.append(counted(candidates, "candidate"))
    if result.glitches:
        counts.append(
            f"{len(result.glitches):,} {'glitches' if result.glitches[1:] else 'glitch'} of the instrument"
        )
    yield f"{setup.channel}: {listed(counts)}.{'' if setup.criteria else ' No limit was given.'}"
    if exceeding:
        worst = max(exceeding, key=lambda each: (each.confirmed, worst_excess(each)[1] or 0))
        yield _worst_line(worst, result.start_ns)
    for criterion in (each for each in setup.criteria if each.limits_all_vibration):
        periods = [
            each for each in events if each.over_limit and each.judgements[0].criterion == criterion.id
        ]
        measured_hz = {
            band for band, level in zip(result.bands_hz, result.level_vdb, strict=True) if level is not None
        }
        lacking = len(criterion.limit_vdb.keys() - measured_hz)
        note = f" {lacking} of its {counted(len(criterion.limit_vdb), 'band')} went unmeasured." * bool(
            lacking
        )
        if periods:
            length, count = duration(time_over_ns(periods) / 1e9), counted(len(periods), "period")
            yield f"The level was over {criterion.name} for {length}, in {count}.{note}"
        else:
            yield f"No measured level was over {criterion.name}.{note}"
    if result.advice:
        yield result.advice
