"""The three-valued verdict, by band and overall."""

import math

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.events import WORST_FIRST, Event, Judgement, Verdict
from groundwatch.analysis.levels import Levels
from groundwatch.core.copies import amended


def _provable(verdict: Verdict, event: Event) -> Verdict:
    """The verdict, or `inconclusive` where the event can't prove it.

    A clipped level is too low to prove a pass, and a disturbed one too high to prove an exceedance.
    """
    doubtful = (verdict == "complies" and event.clipped) or (verdict == "exceeds" and event.disturbed)
    return "inconclusive" if doubtful else verdict


def _lowest_maximum(level_vdb: float | None, ambient_vdb: float | None) -> float | None:
    """A lower bound on the event's highest second. Ambient may be in phase, so amplitudes subtract."""
    if level_vdb is None or ambient_vdb is None or level_vdb <= ambient_vdb:
        return None
    return level_vdb + 20 * math.log10(1 - 10 ** ((ambient_vdb - level_vdb) / 20))


def _bounded(event: Event, criterion: Criterion) -> tuple[Levels, Levels, Levels]:
    if criterion.metric == "passage_mean":
        return event.lower_vdb, event.train_vdb, event.upper_vdb
    lower_vdb = tuple(map(_lowest_maximum, event.max_1s_vdb, event.ambient_max_1s_vdb))
    return lower_vdb, event.max_1s_vdb, event.max_1s_vdb


def _judge_bands(event: Event, criterion: Criterion) -> Judgement:
    limit_vdb = tuple(map(criterion.limit_vdb.get, event.bands_hz))
    band_verdicts: list[Verdict | None] = []
    excess_db: list[float | None] = []
    for band, limit, lower, own, upper in zip(
        event.bands_hz, limit_vdb, *_bounded(event, criterion), strict=True
    ):
        if limit is None or upper is None:
            band_verdicts.append(None if limit is None else "inconclusive")
            excess_db.append(None)
            continue
        exceeds = lower is not None and lower > limit and band not in event.foreign_hz
        band_verdicts.append(
            _provable("exceeds" if exceeds else "complies" if upper < limit else "inconclusive", event)
        )
        excess_db.append(round((upper if own is None else own) - limit, 2))
    measured = {band for band, excess in zip(event.bands_hz, excess_db, strict=True) if excess is not None}
    unmeasured_hz = tuple(sorted(set(criterion.limit_vdb) - measured))

    verdicts: list[Verdict] = [verdict for verdict in band_verdicts if verdict]
    if unmeasured_hz or not verdicts:
        verdicts.append("inconclusive")
    verdict = min(verdicts, key=WORST_FIRST.index)
    ranked = [
        (band_verdict == verdict, excess, band)
        for band, excess, band_verdict in zip(event.bands_hz, excess_db, band_verdicts, strict=True)
        if excess is not None
    ]
    worst_excess_db, worst_band_hz = max(ranked)[1:] if ranked else (None, None)
    return Judgement(
        criterion=criterion.id,
        name=criterion.name,
        metric=criterion.metric,
        verdict=verdict,
        limit_vdb=tuple(limit if limit is None else round(float(limit), 2) for limit in limit_vdb),
        band_verdicts=tuple(band_verdicts),
        excess_db=tuple(excess_db),
        worst_band_hz=worst_band_hz,
        worst_excess_db=worst_excess_db,
        unmeasured_hz=unmeasured_hz,
    )


def _judge_peak(event: Event, criterion: Criterion, limit_m_s: float) -> Judgement:
    verdict: Verdict = "inconclusive"
    excess_db = None
    if event.ppv_m_s and any(level is not None for level in event.measured_vdb):
        verdict = _provable("exceeds" if event.ppv_m_s > limit_m_s else "complies", event)
        excess_db = round(20 * math.log10(event.ppv_m_s / limit_m_s), 2)
    return Judgement(
        criterion.id, criterion.name, "ppv", verdict, worst_excess_db=excess_db, limit_m_s=limit_m_s
    )


def judge(event: Event, criterion: Criterion) -> Judgement:
    if criterion.limit_m_s is None:
        return _judge_bands(event, criterion)
    return _judge_peak(event, criterion, criterion.limit_m_s)


def judged(event: Event, setup: ChannelSetup) -> Event:
    """The event with the verdict of each criterion that applies to it."""
    judgements = tuple(
        judge(event, criterion)
        for criterion in setup.criteria
        if criterion.holds_at(event.centre_ns, setup.zone)
        and (event.kind == "train" or not criterion.trains_only)
        and (setup.vertical or not criterion.vertical_only)
        # A peak over any useful limit is detected, so a borrowed window has none to judge.
        and (criterion.metric != "ppv" or event.origin != "borrowed")
    )
    return event if judgements == event.judgements else amended(event, judgements=judgements)
