"""Figures of a record's levels and passages."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import FigureBase

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.display import Display
from groundwatch.analysis.events import Event
from groundwatch.analysis.figures.level_axis import level_axis
from groundwatch.analysis.figures.level_trace import LevelTrace
from groundwatch.analysis.levels import Levels, in_bands
from groundwatch.analysis.measurement.narrowband import NarrowBand
from groundwatch.analysis.measurement.stacking import stack


def draw_record(
    figure: FigureBase,
    setup: ChannelSetup,
    start_ns: int,
    trace: LevelTrace,
    bands_hz: tuple[float, ...],
    level_vdb: Levels,
    events: Sequence[Event],
    display: Display,
) -> None:
    """Level against time with the events marked, beside the spectra against limits and prediction."""
    history, spectra = figure.subplots(1, 2, width_ratios=(3, 2))
    figure.suptitle(f"Channel {setup.channel}", parse_math=False)
    history.plot((np.arange(len(trace.level_vdb)) + 0.5) * trace.step_s, trace.level_vdb, "k", linewidth=0.7)
    for kind, colour, hatch in (("train", "tab:orange", "//"), ("other", "tab:gray", None)):
        spans = [
            ((e.start_ns - start_ns) / 1e9, (e.end_ns - e.start_ns) / 1e9)
            for e in events
            if e.kind == kind and not e.over_limit
        ]
        history.broken_barh(
            spans,
            (0, 1),
            transform=history.get_xaxis_transform(),
            color=colour,
            alpha=0.3,
            hatch=hatch,
            label=kind,
        )
    if over := [
        ((e.start_ns - start_ns) / 1e9, (e.end_ns - e.start_ns) / 1e9) for e in events if e.over_limit
    ]:
        along = history.get_xaxis_transform()
        history.broken_barh(over, (0, 0.025), transform=along, color="tab:red", label="over a limit")
    level_axis(history, display)
    history.set(
        xlabel="Seconds from the first sample", ylabel=f"One-second level, all bands, {display.level_unit}"
    )
    history.legend(loc="upper right")

    x = np.arange(len(bands_hz))
    spectra.plot(x, np.array(level_vdb, dtype=float), ".-", color="tab:gray", label="Record mean")
    trains = [event for event in events if event.kind == "train"]
    if trains:
        stacked = np.array(stack(trains, bands_hz).train_vdb, dtype=float)
        spectra.plot(x, stacked, "o-", color="tab:orange", label=f"Trains ({len(trains)}), ambient removed")
    for criterion in (each for each in setup.criteria if each.limit_vdb):
        spectra.step(x, in_bands(criterion.limit_vdb, bands_hz), "r", where="mid", label=criterion.name)
    if setup.predicted_vdb:
        spectra.plot(x, in_bands(setup.predicted_vdb, bands_hz), "--", color="tab:blue", label="Prediction")
    spectra.set_xticks(x, [f"{band:g}" for band in bands_hz], rotation=90)
    spectra.set(xlabel="Third-octave band, Hz")
    level_axis(spectra, display)
    spectra.grid(alpha=0.3)
    spectra.legend(fontsize="small")


def draw_narrow_band(figure: FigureBase, title: str, spectrum: NarrowBand, display: Display) -> None:
    axes, frequencies_hz = figure.subplots(), spectrum.frequencies_hz
    level_vdb = np.array(spectrum.level_vdb, dtype=float)
    top_vdb = np.nanmax(level_vdb) + 5
    envelope_vdb = np.array(spectrum.axle_envelope_db, dtype=float) + top_vdb
    axes.plot(
        frequencies_hz,
        envelope_vdb,
        color="tab:blue",
        linewidth=0.6,
        alpha=0.5,
        label="Axle-passage envelope",
    )
    axes.plot(frequencies_hz, level_vdb, "k", linewidth=0.8, label="Measured")
    marks = {"transform": axes.get_xaxis_transform(), "ymin": 0, "ymax": 1, "linewidth": 1}
    axes.vlines(spectrum.wheel_hz, color="tab:red", linestyle="--", label="Wheel rotation", **marks)  # type: ignore[arg-type]
    axes.vlines(spectrum.tie_hz, color="tab:green", linestyle=":", label="Tie passing", **marks)  # type: ignore[arg-type]
    level_axis(axes, display)
    axes.set(
        xlabel="Hz",
        ylabel=f"{display.level_unit} in each line",
        xlim=(0, frequencies_hz[-1]),
        ylim=(top_vdb - 60, top_vdb + 2),
    )
    axes.set_title(f"{title}, at {display.speed(spectrum.speed_mph)}", parse_math=False)
    axes.legend(fontsize="small", loc="lower right")
