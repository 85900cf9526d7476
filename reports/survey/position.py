"""A survey's measuring position, and its section of the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.display import Display
from groundwatch.analysis.events import Event, Gap
from groundwatch.analysis.figures.level_axis import level_axis
from groundwatch.analysis.figures.level_trace import LevelTrace
from groundwatch.analysis.figures.record import draw_narrow_band
from groundwatch.analysis.measurement.narrowband import NarrowBand
from groundwatch.analysis.measurement.stacking import is_clean_passage, levels_in
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.phrases import counted, duration, shortened
from groundwatch.reports.comparison import (
    BOUNDS_NOTE,
    limit_sentence,
    mean_cells,
    prediction_sentence,
    reference_rows,
)
from groundwatch.reports.document import Document
from groundwatch.reports.monitoring.record_pages import described_train
from groundwatch.reports.references import References, references
from groundwatch.reports.spectrum_figures import draw_means, legend_above
from groundwatch.reports.survey.groups import SurveyTrain, TrainGroup, averaged, train_groups
from groundwatch.reports.tables import BandRow, Column, Marked, band_tables, text_table
from groundwatch.reports.typeface import INK, printable
from groundwatch.reports.words import NO_VALUE, decibel_cells, excess, level_cells

_MOST_DRAWN_RECORDINGS = 3
_MOST_NUMBERED = 30


@dataclass(frozen=True)
class Recording:
    setup: ChannelSetup
    sample_rate_hz: float
    start_ns: int
    trace: LevelTrace
    gaps: Sequence[Gap]
    advice: str | None = None


@dataclass(frozen=True)
class SurveyPosition:
    """One measuring position, with its recordings and the trains found in them."""

    name: str
    recordings: Sequence[Recording]
    bands_hz: tuple[float, ...]
    trains: Sequence[SurveyTrain]
    usual_cars: int
    missed: Sequence[str] = ()
    """The trains of the user's log that weren't found here."""
    narrow_band: tuple[int, NarrowBand] | None = None
    """A train's number, and its spectrum."""
    periods: Sequence[Event] = ()
    """Over a limit on all vibration."""

    @cached_property
    def groups(self) -> list[TrainGroup]:
        return train_groups(self.trains, self.bands_hz, self.usual_cars)

    @cached_property
    def references(self) -> References:
        return references(self.recordings[0].setup, [each.event for each in self.trains], self.bands_hz)


def _draw_trace(axes: Axes, recording: Recording, trains: Sequence[SurveyTrain], display: Display) -> None:
    trace = recording.trace
    steps = np.flatnonzero(np.isfinite(trace.level_vdb)).max(initial=0) + 1
    axes.plot((np.arange(steps) + 0.5) * trace.step_s, trace.level_vdb[:steps], color=INK, linewidth=0.5)
    own = {
        number: ((each.event.window_start_ns - recording.start_ns) / 1e9, _window_s(each.event))
        for number, each in enumerate(trains, 1)
        if each.event.channel == recording.setup.channel
    }
    across = axes.get_xaxis_transform()
    axes.broken_barh(list(own.values()), (0, 1), transform=across, color="#b9cbe0", linewidth=0.4, zorder=0)
    for number, (start_s, length_s) in list(own.items())[:: len(own) // _MOST_NUMBERED + 1]:
        axes.text(start_s + length_s / 2, 1.02, str(number), transform=across, ha="center", fontsize=6)
    channel = printable(shortened(recording.setup.channel, 80))
    level_axis(axes, display, 5)
    axes.set(xlabel=f"Seconds from the first sample of channel {channel}", ylabel=display.level_unit)
    axes.set_xlim(0, steps * trace.step_s)


def _window_s(event: Event) -> float:
    return (event.window_end_ns - event.window_start_ns) / 1e9


def _add_means(document: Document, position: SurveyPosition) -> None:
    whole = [each for each in position.groups if each.whole]
    for group in whole:
        verdict = limit_sentence(group.stacked, position.references)
        said = verdict or f"{counted(group.stacked.passages, 'train')}."
        compared = prediction_sentence(group.stacked, position.references)
        document.point(f"{said} {compared}".rstrip(), f"{group.name}.")
    caption = "The energy mean by direction, ambient removed, with its 95\xa0% interval."
    with document.figure(230, caption) as figure:
        means = [(printable(shortened(each.name, 40)), each.stacked) for each in whole]
        draw_means(axes := figure.subplots(), means, position.references, document.display)
        legend_above(axes, 4)
    rows = reference_rows(position.references, document.display)
    for group in position.groups:
        rows += [
            (f"{group.name}: {counted(group.stacked.passages, 'train')}", ()),
            ("Energy mean", mean_cells(group.stacked, position.references, document.display)),
            ("Standard deviation, dB", decibel_cells(group.sigma_db)),
        ]
    document.tables(
        band_tables(position.bands_hz, rows),
        f"Levels in {document.display.level_unit}, by direction and length. {BOUNDS_NOTE}",
    )


def _verdict(event: Event) -> str:
    if event.verdict == "exceeds":
        return Marked("Exceeds") if event.confirmed else "Exceeds (candidate)"
    return event.verdict.capitalize() if event.verdict else NO_VALUE


def _excess(event: Event) -> str:
    band_hz, excess_db = worst_excess(event)
    if excess_db is None or not event.judgement:
        return NO_VALUE
    by_mean = band_hz in event.bands_hz and event.judgement.metric == "passage_mean"
    bounded = by_mean and event.train_vdb[event.bands_hz.index(band_hz)] is None
    return "<\xa0" * bounded + excess(band_hz, excess_db)


def _description(train: SurveyTrain, display: Display) -> str:
    return ", ".join(filter(None, (described_train(train.event, display), train.condition)))


def _add_list(document: Document, position: SurveyPosition) -> None:
    kept = set(map(id, averaged(position.trains)))
    columns = [
        Column("No.", 22, True),
        Column("Closest approach", 95),
        Column("Train", 140),
        Column("Window", 38, True),
        Column("Verdict", 80),
        Column("Level less limit", 90),
        Column("In means", 62),
    ]
    rows = [
        [
            str(number),
            train.when,
            _description(train, document.display) or NO_VALUE,
            f"{_window_s(train.event):.1f}\xa0s",
            _verdict(train.event),
            _excess(train.event),
            "Yes" if id(train) in kept else "No, loud bands" if is_clean_passage(train.event) else "No",
        ]
        for number, train in enumerate(position.trains, 1)
    ]
    document.table(text_table(columns, rows), "Each train, and the band that decided its verdict.")


def _train_rows(
    number: int, train: SurveyTrain, bands_hz: tuple[float, ...], display: Display
) -> list[BandRow]:
    event = train.event
    before, measured, after, own, upper = (
        levels_in(event, levels, bands_hz)
        for levels in (
            event.ambient_before_vdb,
            event.measured_vdb,
            event.ambient_after_vdb,
            event.train_vdb,
            event.upper_vdb,
        )
    )
    cells = zip(bands_hz, level_cells(own, upper, display), strict=True)
    return [
        (", ".join(filter(None, (f"Train {number}: {train.when}", _description(train, display)))), ()),
        ("Ambient before", level_cells(before, (), display)),
        ("Measured", level_cells(measured, (), display)),
        ("Ambient after", level_cells(after, (), display)),
        ("Train alone", [Marked(cell) if band in event.exceeded_hz else cell for band, cell in cells]),
    ]


def _add_narrow_band(document: Document, number: int, spectrum: NarrowBand) -> None:
    peaks = "; ".join(
        f"{each.frequency_hz:g}\xa0Hz ({' or '.join(each.causes) or 'unexplained'})"
        for each in spectrum.peaks
    )
    caption = (
        "The narrow-band spectrum of the train that stands highest over the ambient. A peak under the "
        f"axle-passage envelope points to rail undulation. Peaks: {peaks or 'none'}. The speed is assumed, "
        "unless it was given or measured."
    )
    with document.figure(175, caption) as figure:
        draw_narrow_band(figure, f"Train {number}", spectrum, document.display)
        figure.axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4)


def add_position(document: Document, position: SurveyPosition) -> None:
    document.section(shortened(position.name, 120), room_pt=400 if position.trains else 200)
    recorded = duration(sum(each.trace.seconds for each in position.recordings))
    gaps = [gap for each in position.recordings for gap in each.gaps]
    lost = duration(sum(each.end_ns - each.start_ns for each in gaps) / 1e9)
    document.note(
        f"{recorded} measured, with "
        + (f"{counted(len(gaps), 'gap')} of {lost} in all." if gaps else "no gap.")
    )
    if advice := position.recordings[0].advice:
        document.note(advice)
    if position.missed:
        document.text("; ".join(position.missed[:50]) + ".", "Logged, but not found here:")
    if position.groups:
        _add_means(document, position)
    else:
        document.text(
            "No train can be averaged here." if position.trains else "No train was identified here."
        )
    drawn = position.recordings[:_MOST_DRAWN_RECORDINGS]
    caption = "The one-second level of all bands together. Each train's window is shaded and numbered."
    with document.figure(100 * len(drawn), caption) as figure:
        for axes, recording in zip(figure.subplots(len(drawn), squeeze=False).flat, drawn, strict=True):
            _draw_trace(axes, recording, position.trains, document.display)
    if position.narrow_band:
        _add_narrow_band(document, *position.narrow_band)
    if position.trains:
        document.subsection("Each train", room_pt=220)
        _add_list(document, position)
        rows = [
            row
            for each in enumerate(position.trains, 1)
            for row in _train_rows(*each, position.bands_hz, document.display)
        ]
        unit = document.display.level_unit
        caption = f"Each train's levels in {unit}, with the ambient before and after it. {BOUNDS_NOTE}"
        document.tables(band_tables(position.bands_hz, rows), caption)
