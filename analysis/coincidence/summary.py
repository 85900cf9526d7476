"""A period's grade and size, and both in plain words."""

from dataclasses import dataclass
from datetime import tzinfo

from groundwatch.analysis.coincidence.grade import FEWEST_PERIODS, Grade, Rank
from groundwatch.analysis.coincidence.size import Cause, LimitKept, LoudestSecond
from groundwatch.analysis.display import Display
from groundwatch.core.phrases import counted, duration
from groundwatch.core.times import to_datetime

CAUSES: dict[Cause, str] = {
    "train": "a train",
    "not_the_train": "something other than the train that was passing",
    "knock": "a knock, such as a door or footsteps",
    "traffic": "something passing, such as a road vehicle",
    "machine": "a machine or another lasting source",
    "ambient": "the ambient itself",
    "expired_event": "a disturbance whose event retention has removed",
}


@dataclass(frozen=True)
class Summary:
    """A period's grade, loudest moment, VC class and limits, over all the channels asked about."""

    rank: Rank | None
    loudest: LoudestSecond | None
    to_the_second: bool
    """False once the seconds have expired: `loudest` then lies somewhere in the minute from its time."""
    strictest_vc: str | None
    """The strictest curve that nothing measured is over."""
    vc_whole: bool
    """Every second was measured, in every band that the curves share."""
    limits: tuple[LimitKept, ...]

    @property
    def grade(self) -> Grade | None:
        return self.rank.grade if self.rank else None

    @property
    def vc_class(self) -> str | None:
        return self.strictest_vc if self.vc_whole else None

    def words(self, display: Display, zone: tzinfo, *, with_date: bool) -> str:
        if not (peak := self.loudest):
            return "No grade: nothing was measured."
        when = f"{to_datetime(peak.time_ns).astimezone(zone):{'%d %b ' * with_date}%H:%M:%S}"
        when = f"at {when}" if self.to_the_second else f"in the minute from {when}"
        over = ""
        if peak.over_usual_db is not None:
            side = "under" if peak.over_usual_db < -0.5 else "over"
            over = f", {abs(peak.over_usual_db):.0f} dB {side} the usual"
        curve = f"met {self.strictest_vc or 'no VC curve'}"
        if self.strictest_vc and not self.vc_whole:
            curve += " as far as it was measured"
        size = (
            f"The loudest moment, {when}, reached {display.level(peak.level_vdb)} at {peak.band_hz:g} Hz"
            f"{over}, and was probably {CAUSES[peak.cause]}; the period {curve}."
        )
        several = len({each.channel for each in self.limits}) > 1
        return " ".join(
            [_rank_words(self.rank), size, *(_limit_words(each, several) for each in self.limits)]
        )


def _rank_words(rank: Rank | None) -> str:
    if rank is None:
        return f"No grade: the record holds fewer than {FEWEST_PERIODS} periods of this length."
    if rank.grade is None:
        return "No grade: part of it wasn't measured, and the rest is not unusual."
    share = "all" if rank.louder_than == 1 else f"{int(rank.louder_than * 100 + 1e-6)} % of"
    others = f"{rank.periods:,} other periods of {duration(rank.length_s)}".replace("\xa0", " ")
    when = f" at like hours on {counted(rank.days, 'earlier day')}" if rank.days else ""
    where = ""
    if rank.band_hz and rank.grade != "usual":
        where = f", with its mean at {rank.band_hz:g} Hz {rank.rise_db:.0f} dB over theirs"
    young = " The record is young, so those are the nearest ones, whatever their hour." * (not rank.days)
    return f"{rank.grade.capitalize()}: louder than {share} {others}{when}{where}.{young}"


def _limit_words(limit: LimitKept, with_channel: bool) -> str:
    name = f"The limit {limit.name}" + f" at {limit.channel}" * with_channel
    if limit.kept is None:
        return f"{name} can't be shown to be kept, since not all of its seconds and bands were measured."
    if limit.worst_excess_db is None:
        return f"{name} was kept."
    margin = f"by {abs(limit.worst_excess_db):.1f} dB at {limit.worst_band_hz:g} Hz"
    return f"{name} was kept, {margin}." if limit.kept else f"{name} was not kept: it was exceeded {margin}."
