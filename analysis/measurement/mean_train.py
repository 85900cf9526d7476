"""The verdict on a place's mean train. It gives an answer where single passages are lost in the ambient."""

from collections.abc import Iterable
from dataclasses import dataclass

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import WORST_FIRST, Event, Verdict
from groundwatch.analysis.levels import Spectrum, as_spectrum
from groundwatch.analysis.measurement.stacking import Stack
from groundwatch.analysis.wording import band_list
from groundwatch.core.phrases import counted


@dataclass(frozen=True)
class MeanVerdict:
    """The energy mean of many passages against the limit. Every excess is the level less the limit."""

    verdict: Verdict
    passages: int
    worst_band_hz: float | None
    """Of the bands that decided the verdict, the one with the greatest excess."""
    worst_excess_db: float | None
    worst_is_bound: bool
    """The mean can't be told from ambient in that band, so its excess is at most this."""
    lower_excess_db: float | None
    """With `upper_excess_db`, the 95 % interval in that band. None where there is no lower bound."""
    upper_excess_db: float | None
    exceeded_hz: tuple[float, ...]
    undecided_hz: tuple[float, ...]
    """Bands whose limit lies between the bounds."""
    unmeasured_hz: tuple[float, ...]
    """Bands that have a limit and were not measured. With any, the verdict is never `complies`."""
    sentence: str

    @property
    def rank(self) -> tuple[int, float]:
        """A sort key that puts the worst first."""
        return WORST_FIRST.index(self.verdict), -(self.worst_excess_db or 0)


def mean_limit(setup: ChannelSetup) -> Spectrum:
    """In each band, the strictest of a channel's limits on the passage mean."""
    strictest: dict[float, float] = {}
    for criterion in setup.criteria:
        if criterion.metric == "passage_mean" and (setup.vertical or not criterion.vertical_only):
            for band, limit in criterion.limit_vdb.items():
                strictest[band] = min(limit, strictest.get(band, limit))
    return strictest


def clipped_trains(events: Iterable[Event]) -> int:
    """How many trains overloaded the input by themselves. A stack leaves them out, and so reads too low."""
    return sum(each.kind == "train" and each.clipped and not each.disturbed for each in events)


def _interval(band_hz: float, lower_db: float | None, upper_db: float) -> str:
    if lower_db is None:
        bound = f"at least {-upper_db:.1f} dB under" if upper_db < 0 else f"at most {upper_db:.1f} dB over"
        return f"At {band_hz:g} Hz it is {bound} the limit, with 95 % confidence."
    return f"Its 95 % interval at {band_hz:g} Hz is {lower_db:+z.1f} to {upper_db:+z.1f} dB from the limit."


def judge_mean(stacked: Stack, limit_vdb: Spectrum, clipped: int = 0) -> MeanVerdict | None:
    """Judges a stack of passages against a limit. None with no passage or no limit.

    The mean exceeds if any band's lower bound is over its limit, and complies if every limited band's upper
    bound is under it. `clipped` is `clipped_trains` of the events that were stacked.
    """
    if not (stacked.passages and limit_vdb):
        return None

    def excesses_db(levels: tuple[float | None, ...]) -> dict[float, float]:
        level_vdb = as_spectrum(stacked.bands_hz, levels)
        return {band: level - limit_vdb[band] for band, level in level_vdb.items() if band in limit_vdb}

    lower, own, upper = map(excesses_db, (stacked.lower_vdb, stacked.train_vdb, stacked.upper_vdb))
    exceeded = tuple(band for band in upper if lower.get(band, 0) > 0)
    undecided = tuple(band for band in upper if upper[band] >= 0 and band not in exceeded)
    unmeasured = tuple(sorted(set(limit_vdb) - set(upper)))
    excess = upper | own
    worst = max(exceeded or undecided or upper, key=excess.__getitem__, default=None)

    verdict: Verdict = "inconclusive"
    finding = "can be shown neither to exceed nor to comply"
    if exceeded:
        most_db = max(excess[band] for band in exceeded)
        amount = f"{'up to ' * (len(exceeded) > 1)}{most_db:.1f} dB"
        verdict, finding = "exceeds", f"is over the limit at {band_list(exceeded)}, by {amount}"
    elif not (undecided or unmeasured or clipped):
        margin_db = -max(upper.values())
        verdict, finding = "complies", f"is under the limit in every band, by {margin_db:.1f} dB or more"
    sentences = [f"The mean train of {counted(stacked.passages, 'passage')} {finding}."]
    if worst is not None:
        sentences.append(_interval(worst, lower.get(worst), upper[worst]))
    if undecided:
        sentences.append(f"At {band_list(undecided)} the limit lies within the mean's bounds.")
    if unmeasured:
        sentences.append(f"Nothing was measured at {band_list(unmeasured)}, where a limit holds.")
    if clipped:
        sentences.append(
            f"It leaves out {counted(clipped, 'passage')} that clipped, so the true mean is higher."
        )

    def at_worst(by_band: dict[float, float]) -> float | None:
        return round(by_band[worst], 2) if worst is not None and worst in by_band else None

    return MeanVerdict(
        verdict,
        stacked.passages,
        worst_band_hz=worst,
        worst_excess_db=at_worst(excess),
        worst_is_bound=worst is not None and worst not in own,
        lower_excess_db=at_worst(lower),
        upper_excess_db=at_worst(upper),
        exceeded_hz=exceeded,
        undecided_hz=undecided,
        unmeasured_hz=unmeasured,
        sentence=" ".join(sentences),
    )
