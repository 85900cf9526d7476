"""The three-valued verdict, by band and overall."""

import numpy as np

from analysis.criteria import Criterion
from analysis.events import WORST_FIRST, Judgement, Verdict
from analysis.levels import as_levels, in_bands, to_vdb
from analysis.passage import OwnLevel


def _band_verdict(lower_vdb: float, upper_vdb: float, limit_vdb: float) -> Verdict | None:
    if np.isnan(limit_vdb):
        return None
    if lower_vdb > limit_vdb:
        return "exceeds"
    return "complies" if upper_vdb < limit_vdb else "inconclusive"


def judge(criterion: Criterion, bands_hz: tuple[float, ...], own: OwnLevel) -> Judgement:
    limit_vdb = in_bands(criterion.limit_vdb, bands_hz)
    upper_vdb = to_vdb(own.upper)
    band_verdicts = tuple(map(_band_verdict, to_vdb(own.lower), upper_vdb, limit_vdb))
    measured = {band for band, level in zip(bands_hz, upper_vdb, strict=True) if np.isfinite(level)}
    unmeasured_hz = tuple(sorted(set(criterion.limit_vdb) - measured))

    verdicts: list[Verdict] = [verdict for verdict in band_verdicts if verdict]
    if unmeasured_hz or not verdicts:
        verdicts.append("inconclusive")
    verdict = min(verdicts, key=WORST_FIRST.index)

    excess_db = as_levels(np.where(np.isnan(own.energy), upper_vdb, to_vdb(own.energy)) - limit_vdb)
    ranked = [
        (band_verdict == verdict, excess, band)
        for band, excess, band_verdict in zip(bands_hz, excess_db, band_verdicts, strict=True)
        if excess is not None
    ]
    worst_excess_db, worst_band_hz = max(ranked)[1:] if ranked else (None, None)
    return Judgement(
        criterion=criterion.id,
        name=criterion.name,
        metric=criterion.metric,
        verdict=verdict,
        limit_vdb=as_levels(limit_vdb),
        band_verdicts=band_verdicts,
        excess_db=excess_db,
        worst_band_hz=worst_band_hz,
        worst_excess_db=worst_excess_db,
        unmeasured_hz=unmeasured_hz,
    )
