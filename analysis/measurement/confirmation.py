"""Whether an exceedance can be believed at once, or is a candidate until its band repeats."""

from collections.abc import Sequence

from groundwatch.analysis.events import Event, Judgement
from groundwatch.analysis.measurement.attribution import Attribution
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.copies import amended


def _exceeded_hz(event: Event, criterion: str) -> list[float]:
    return [
        band
        for judgement in event.judgements
        if judgement.criterion == criterion
        for band, verdict in zip(event.bands_hz, judgement.band_verdicts, strict=False)
        if verdict == "exceeds"
    ]


def _believed_hz(
    event: Event,
    judgement: Judgement,
    earlier: Sequence[Event],
    rule: tuple[int, int],
    made: Attribution | None,
) -> tuple[float, ...]:
    """The bands in which one criterion's exceedance is confirmed."""
    if event.provisional or not (exceeded_hz := _exceeded_hz(event, judgement.criterion)):
        return ()
    needed, among = rule
    before = [_exceeded_hz(each, judgement.criterion) for each in earlier[max(len(earlier) - among + 1, 0) :]]
    repeated = {band: 1 + sum(band in each for each in before) >= needed for band in exceeded_hz}
    if made:
        chances = dict(zip(event.bands_hz, made.kept_limit(judgement.excess_db).tolist(), strict=True))
        # Chance gives a run now and then, and a lorry's levels would then pass for its train's.
        is_sure = (event.false_alarms_per_day or 0) <= SEARCH.confirming_per_day
        allowed = {False: SEARCH.wrong_band_chance * is_sure, True: SEARCH.wrong_repeat_chance}
        return tuple(band for band in exceeded_hz if chances[band] < allowed[repeated[band]])
    if event.kind == "other":
        return tuple(exceeded_hz)
    seen = event.detection
    alone = seen and seen.clear and seen.has_train_signs
    return tuple(
        band for band in exceeded_hz if repeated[band] or (seen and alone and band not in seen.foreign_hz)
    )


def confirmed(
    event: Event, earlier: Sequence[Event], rule: tuple[int, int], made: Attribution | None = None
) -> Event:
    """The event with its confirmed bands filled in.

    `earlier` are the channel's trains before this one, oldest first. `made` is for a passage in a run.
    """
    judgements = tuple(
        amended(each, confirmed_hz=_believed_hz(event, each, earlier, rule, made))
        for each in event.judgements
    )
    bands_hz = tuple(sorted({band for each in judgements for band in each.confirmed_hz or ()}))
    # A peak needs no statistics: the ground did move that fast.
    peak = any(each.metric == "ppv" and each.verdict == "exceeds" for each in judgements)
    return amended(event, judgements=judgements, confirmed=bool(bands_hz) or peak, confirmed_hz=bands_hz)
