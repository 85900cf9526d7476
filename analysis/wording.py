"""Verdicts in plain words, the same on the command line, on pages and in mail."""

import re
from collections.abc import Iterable

from groundwatch.analysis.bands import band_number
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.events import Event, Judgement
from groundwatch.analysis.levels import as_spectrum
from groundwatch.core.phrases import duration, listed

EXTENDED_PREDICTION = "The prediction is extended below the lowest speed in the force density (FDL) table."
_YEAR_DAYS = 365.25
_FIT = re.compile(r"its spectrum follows the predicted one within (\d+) dB a band")


def band_list(bands_hz: Iterable[float]) -> str:
    """Three or more neighbours become a range."""
    groups: list[list[float]] = []
    for band in sorted(bands_hz):
        if groups and band_number(band) == band_number(groups[-1][-1]) + 1:
            groups[-1].append(band)
        else:
            groups.append([band])
    parts = [
        part
        for group in groups
        for part in ([f"{group[0]:g}–{group[-1]:g}"] if group[2:] else map("{:g}".format, group))
    ]
    return f"{listed(parts, most=30)} Hz"


def how_often(per_day: float) -> str:
    """Such as "about once in 9 days"."""
    if per_day < 1 / (10 * _YEAR_DAYS):
        return "less than once in 10 years"
    if per_day >= 1.5:
        return f"about {per_day:,.0f} times a day"
    for unit, length_days in (("years", _YEAR_DAYS), ("months", _YEAR_DAYS / 12), ("days", 1)):
        if (count := 1 / (per_day * length_days)) >= (1.5 if unit == "days" else 2):
            return f"about once in {count:.0f} {unit}"
    return "about once a day"


def false_alarm_sentence(per_day: float | None, measured: bool) -> str | None:
    """A run's false-alarm rate, if it has one."""
    if per_day is None:
        return None
    caveat = (
        "" if measured else " That is a cautious default, until this site has enough record to measure it."
    )
    return f"Chance alone gives so good a sign of a train {how_often(per_day)}.{caveat}"


def prediction_label(extended: bool) -> str:
    """For a legend or a table."""
    return "Predicted (extended)" if extended else "Predicted"


def worst_excess(event: Event) -> tuple[float | None, float | None]:
    """The band to name first and its excess in dB: a confirmed band where there is one. PPV has no band."""
    if not (judgement := event.judgement):
        return None, None
    confirmed = [(excess_db, band_hz) for band_hz, excess_db in event.confirmed_bands(judgement).items()]
    return max(confirmed)[::-1] if confirmed else (judgement.worst_band_hz, judgement.worst_excess_db)


def explanation(event: Event) -> str:
    """Its `reason`, for people. A fit to the prediction is of the shape alone, so the level is added."""
    fit = _FIT.search(event.reason)
    if not fit:
        return event.reason
    shape = (
        f"its spectrum has the predicted shape, to {fit[1]} dB a band once the prediction is shifted to fit"
    )
    reason = event.reason.replace(fit[0], shape)
    own_vdb, predicted_vdb = (
        as_spectrum(event.bands_hz, each) for each in (event.train_vdb, event.predicted_vdb)
    )
    if not (bands_hz := own_vdb.keys() & predicted_vdb.keys()):
        return reason
    worst_hz = worst_excess(event)[0]
    band_hz = worst_hz if worst_hz and worst_hz in bands_hz else max(bands_hz, key=own_vdb.__getitem__)
    over_db = own_vdb[band_hz] - predicted_vdb[band_hz]
    side = "over" if over_db >= 0 else "under"
    return f"{reason} At {band_hz:g} Hz its level is {abs(over_db):.0f} dB {side} the prediction."


def _doubt(event: Event, judgement: Judgement) -> str:
    if event.glitch and (event.glitch_hz or judgement.metric != "passage_mean"):
        return f"the instrument had a glitch (a {event.glitch})"
    if event.clipped:
        return "the input clipped, so the true level is higher than the measured one"
    if event.disturbed:
        return "something other than the train shook the floor at the same time"
    if judgement.metric == "ppv":
        return "the peak velocity was not measured"
    doubtful = [
        (excess_db, band_hz)
        for band_hz, excess_db, verdict in zip(
            event.bands_hz, judgement.excess_db, judgement.band_verdicts, strict=True
        )
        if verdict == "inconclusive" and excess_db is not None
    ]
    if doubtful:
        return f"at {max(doubtful)[1]:g} Hz the limit lies between the confidence bounds"
    return f"nothing was measured at {', '.join(f'{band_hz:g}' for band_hz in judgement.unmeasured_hz)} Hz"


def _period_sentence(event: Event, judgement: Judgement) -> str:
    band_hz, excess_db = worst_excess(event)
    length = duration((event.end_ns - event.start_ns) / 1e9)
    what = f"over the limit ({judgement.name}) for {length}, by up to {excess_db:.1f} dB at {band_hz:g} Hz."
    if event.ongoing:
        return f"The level has been {what} It is still going on."
    return f"The level was {what}{' It was still over when it was last measured.' * event.cut_off}"


def possible_train_sentence(event: Event) -> str:
    would = event.as_train
    if not would or would.worst_excess_db is None:
        return "It may be a train."
    where = f" at {would.worst_band_hz:g} Hz" if would.worst_band_hz else ""
    side = "over" if would.worst_excess_db > 0 else "under"
    margin = f"{abs(would.worst_excess_db):.1f} dB {side} the limit ({would.name}){where}"
    return f"It may be a train, which would be {margin}. That doesn't count."


def verdict_sentence(event: Event, display: Display = PLAIN_DISPLAY) -> str:
    if event.over_limit:
        return _period_sentence(event, event.judgements[0])
    if event.watch:
        return "The level rose. It counts against a limit only if it makes a period over that limit."
    if event.only_glitch:
        return "This is a glitch of the instrument, and never counts as an exceedance."
    subject = "The train" if event.kind == "train" else "This disturbance"
    if event.trains > 1:
        subject = f"{event.trains} trains at once"
    if not (judgement := event.judgement):
        if event.possible_train:
            return possible_train_sentence(event)
        return f"{subject} was recorded; no criterion judges it."
    band_hz, excess_db = worst_excess(event)
    where = f" at {band_hz:g} Hz" if band_hz else ""
    if judgement.metric == "ppv" and event.ppv_m_s is not None:
        where = f", with a peak of {display.peak(event.ppv_m_s)}"
    if judgement.verdict == "exceeds":
        # A confirmed peak says nothing for a band.
        stands = event.confirmed and (judgement.metric == "ppv" or bool(event.confirmed_under(judgement)))
        standing = "" if stands else " This is a candidate until the same band repeats."
        return f"{subject} exceeded the limit ({judgement.name}) by {excess_db:.1f} dB{where}.{standing}"
    if judgement.verdict == "complies":
        return f"{subject} stayed under the limit ({judgement.name}), by {-(excess_db or 0):.1f} dB{where}."
    return f"{subject} can't be judged against the limit ({judgement.name}): {_doubt(event, judgement)}."
