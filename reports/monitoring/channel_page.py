"""A page for each channel: its spectra, its ambient, and how both went over the period."""

import numpy as np

from groundwatch.analysis.detection.blind_spots import what_would_help
from groundwatch.analysis.display import Display
from groundwatch.analysis.levels import Levels, as_levels, as_spectrum, in_bands
from groundwatch.core.phrases import counted, duration, shortened
from groundwatch.reports.comparison import (
    BOUNDS_NOTE,
    has_values,
    limit_sentence,
    margin_cells,
    mean_cells,
    prediction_sentence,
    reference_rows,
)
from groundwatch.reports.document import Document
from groundwatch.reports.monitoring.channel_facts import ChannelFacts
from groundwatch.reports.monitoring.facts import Facts
from groundwatch.reports.spectrum_figures import draw_ambient, draw_means, legend_above, values
from groundwatch.reports.tables import BandRow, band_tables
from groundwatch.reports.time_figures import draw_band_history, draw_verdicts
from groundwatch.reports.words import decibel_cells, level_cells, percent


def _telling_band(channel: ChannelFacts) -> int | None:
    """The band that comes nearest to its limit, or else the loudest. Resolved bands come first."""
    limit_vdb = channel.references.mean_limit_vdb
    for levels in map(values, (channel.stacked.train_vdb, channel.stacked.upper_vdb)):
        for ranked in (levels - limit_vdb, levels):
            if np.isfinite(ranked).any():
                return int(np.nanargmax(ranked))
    return None


def _trains(channel: ChannelFacts) -> str:
    stacked, references = channel.stacked, channel.references
    if not channel.count():
        return "No train was identified here. One that stays below the ambient can't be detected."
    basis = f"The mean rests on {counted(stacked.passages, 'clean passage')}"
    if channel.sampled < channel.count():
        basis += f" in a random sample of {channel.sampled:,}"
    verdict = limit_sentence(stacked, references)
    sentences = [
        verdict,
        f"{basis}." * (not verdict or channel.sampled < channel.count()),
        prediction_sentence(stacked, references),
        f"At least {counted(channel.clipped, 'passage')} clipped the input, so the true level is higher."
        * (channel.clipped > references.clipped * bool(verdict)),
        "A limit changed in the period, and the latest is shown." * references.limits_changed,
    ]
    return " ".join(filter(None, sentences))


def _drift(channel: ChannelFacts, facts: Facts) -> str:
    if not facts.baseline:
        return "No baseline has been frozen."
    if facts.baseline.end_ns >= facts.order.end_ns:
        return "The baseline's period ends after this one, so drift from it is not judged."
    if not channel.drift:
        return "There is no train to compare with the baseline."
    if not channel.drift.passages:
        return "Single passages here are too near the ambient, or too unlike the baseline's, to show drift."
    return channel.drift.sentence


def _ambient(channel: ChannelFacts) -> str:
    floor = channel.floor
    return f"{floor.sentence} The percentiles rest on {duration(floor.ambient_s)} with no train passing."


def _rows(channel: ChannelFacts, display: Display) -> list[BandRow]:
    stacked, references, floor = channel.stacked, channel.references, channel.floor

    def in_own_bands(bands_hz: tuple[float, ...], levels: Levels) -> Levels:
        return as_levels(in_bands(as_spectrum(bands_hz, levels), stacked.bands_hz))

    rows = reference_rows(references, display)
    if stacked.passages:
        rows.insert(0, ("Mean train", mean_cells(stacked, references, display)))
    if has_values(channel.baseline_vdb):
        rows.append(("Baseline", level_cells(channel.baseline_vdb, (), display)))
    for each in floor.ambient[:-1]:
        rows.append(
            (
                f"Ambient L{each.exceeded_percent}",
                level_cells(in_own_bands(floor.bands_hz, each.level_vdb), (), display),
            )
        )
    if stacked.passages and np.isfinite(references.mean_limit_vdb).any():
        rows.append(("Mean less limit, dB", margin_cells(stacked, references)))
    if channel.drift and has_values(channel.drift.change_db):
        change_db = in_own_bands(channel.drift.bands_hz, channel.drift.change_db)
        rows.append(("Drift from baseline, dB", decibel_cells(change_db, signed=True)))
    return rows


def add_channel(document: Document, facts: Facts, channel: ChannelFacts) -> None:
    order, name = facts.order, shortened(channel.name, 120)
    if not channel.coverage and not channel.count():
        document.subsection(name, room_pt=50)
        document.text("Nothing was measured in this period. That is not to say that it was quiet.")
        return
    document.subsection(name, room_pt=585)
    document.note(
        f"Channel {channel.setup.channel}, {'vertical' if channel.setup.vertical else 'horizontal'}. "
        f"Measured for {percent(channel.coverage)} of the time: {counted(channel.count(), 'train')} and "
        f"{counted(channel.others.total() + channel.expired, 'other event')}."
    )
    bands_hz = channel.stacked.bands_hz
    advice = (
        bands_hz and not (facts.runs and channel.setup.place) and what_would_help(channel.setup, bands_hz)
    )
    document.point(f"{_trains(channel)} {advice or ''}".strip(), "Trains.")
    document.point(_drift(channel, facts), "Drift.")
    document.point(_ambient(channel), "Ambient.")
    step = "hour" if order.period.length == "day" else "day"
    caption = (
        "Top left: the energy mean of the trains, ambient removed, with its 95\xa0% interval. Top right: the "
        f"ambient between trains, against the VC curves. Bottom: each {step}'s mean train in one band, and "
        "its verdicts."
    )
    with document.figure(375, caption) as figure:
        (spectrum, ambient), (history, verdicts) = figure.subplots(
            2, 2, width_ratios=(3, 2), height_ratios=(2, 1)
        )
        draw_means(
            spectrum,
            [("Mean train", channel.stacked)],
            channel.references,
            order.display,
            channel.baseline_vdb,
        )
        legend_above(spectrum, 4)
        draw_ambient(ambient, channel.floor, channel.stacked.bands_hz, order.display)
        legend_above(ambient, 3)
        draw_band_history(history, order, channel, _telling_band(channel))
        draw_verdicts(verdicts, order, channel)
    document.tables(
        band_tables(channel.stacked.bands_hz, _rows(channel, order.display)),
        f"Levels in {order.display.level_unit}. {BOUNDS_NOTE}",
    )
