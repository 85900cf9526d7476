"""What `groundwatch analyze` gives: JSON, a table or a picture."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.events import Event
from groundwatch.analysis.levels import Levels, as_levels, in_bands
from groundwatch.analysis.measurement.mean_train import MeanVerdict, clipped_trains, judge_mean, mean_limit
from groundwatch.analysis.measurement.stacking import Stack, stack
from groundwatch.analysis.runs import Run
from groundwatch.analysis.wording import (
    EXTENDED_PREDICTION,
    band_list,
    explanation,
    how_often,
    possible_train_sentence,
    verdict_sentence,
    worst_excess,
)
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.offline.channel import ChannelResult
from groundwatch.offline.summary import notable, summary_lines
from groundwatch.offline.survey import Survey

_MOST_DRAWN_SPECTRA = 6


def _in_seconds(value: Any, start_ns: int) -> Any:
    """A value for JSON, with its times in seconds from `start_ns`."""
    if isinstance(value, float | int | str | None):
        return value
    if isinstance(value, list | tuple):
        return [_in_seconds(each, start_ns) for each in value] if value and is_dataclass(value[0]) else value
    if is_dataclass(value):
        return dict(
            (f"{key[:-3]}_s", round((each - start_ns) / 1e9, 4))
            if key.endswith("_ns")
            else (key, _in_seconds(each, start_ns))
            for key, each in vars(value).items()
        )
    return value


def _mean_verdict(result: ChannelResult, stacked: Stack) -> MeanVerdict | None:
    return judge_mean(stacked, mean_limit(result.setup), clipped_trains(result.events))


def _channel_json(result: ChannelResult) -> dict[str, Any]:
    stacked = stack(result.events, result.bands_hz)
    return {
        "id": result.setup.channel,
        "sample_rate_hz": result.sample_rate_hz,
        "bands_hz": result.bands_hz,
        "level_vdb": result.level_vdb,
        "gaps": _in_seconds(result.gaps, result.start_ns),
        "glitches": _in_seconds(result.glitches, result.start_ns),
        "advice": result.advice,
        "train_mean_vdb": stacked.train_vdb,
        "stack": vars(stacked),
        "mean_train": _in_seconds(_mean_verdict(result, stacked), 0),
        "drift": _in_seconds(result.drift, 0),
        "events": [
            _in_seconds(event, result.start_ns)
            | {"verdict": event.verdict, "narrow_band": _in_seconds(result.narrow_bands.get(event.id), 0)}
            for event in result.events
        ],
    }


def as_json(survey: Survey) -> dict[str, Any]:
    return {
        "channels": list(map(_channel_json, survey.channels)),
        "runs": _in_seconds(survey.runs, survey.start_ns),
        "approaches": _in_seconds(survey.approaches, survey.start_ns),
        "estimates": _in_seconds(survey.estimates(), 0),
    }


def _cells(display: Display, levels: Levels, bounds: Levels = ()) -> list[str]:
    number = display.level_number
    return [
        number(level) if level is not None else "-" if bound is None else f"<{number(bound)}"
        for level, bound in zip(levels, bounds or levels, strict=True)
    ]


def _spectra_lines(bands_hz: tuple[float, ...], columns: dict[str, list[str]]) -> Iterator[str]:
    widths = [max(len(name), *map(len, cells)) for name, cells in columns.items()]
    for first, *cells in zip(
        ["Band, Hz", *(f"{band:g}" for band in bands_hz)],
        *([name, *cells] for name, cells in columns.items()),
        strict=True,
    ):
        yield f"{first:>8}" + "".join(f"  {cell:>{width}}" for cell, width in zip(cells, widths, strict=True))


def _event_lines(event: Event, result: ChannelResult, display: Display) -> Iterator[str]:
    verdict = ""
    if event.verdict:
        band_hz, excess_db = worst_excess(event)
        where = f" at {band_hz:g} Hz" if band_hz else ""
        notes = [] if excess_db is None else [f"{excess_db:+.1f} dB{where}"]
        notes += ["candidate"] * (event.verdict == "exceeds" and not event.confirmed)
        notes += (
            ["clipped"] * event.clipped + ["disturbed"] * event.disturbed + ["glitch"] * bool(event.glitch)
        )
        verdict = f"{event.verdict} ({', '.join(notes)}). " if notes else f"{event.verdict}. "
    reason = explanation(event)
    if event.over_limit:
        reason = f"From {(event.start_ns - result.start_ns) / 1e9:.0f} s. {verdict_sentence(event)}"
        verdict = "exceeds. "
    ppv = "-" if event.ppv_m_s is None else f"{event.ppv_m_s * 1e6:.2f}"
    yield f"{(event.centre_ns - result.start_ns) / 1e9:9.1f}  {event.kind}  {ppv:>9}  {verdict}{reason}"
    if event.possible_train:
        yield f"{'':29}{possible_train_sentence(event)}"
    if event.foreign_hz:
        yield f"{'':29}Something else was louder than the train at {band_list(event.foreign_hz)}."
    if event.prediction_extended:
        yield f"{'':29}{EXTENDED_PREDICTION}"
    if spectrum := result.narrow_bands.get(event.id):
        peaks = (
            f"{peak.frequency_hz:g} Hz, {display.level(peak.level_vdb)} "
            f"({' or '.join(peak.causes) or 'unexplained'})"
            for peak in spectrum.peaks
        )
        yield f"{'':29}Peaks at {display.speed(spectrum.speed_mph)}: {'; '.join(peaks) or 'none'}"


def _channel_lines(result: ChannelResult, display: Display, *, all_events: bool) -> Iterator[str]:
    setup, bands_hz = result.setup, result.bands_hz
    stacked = stack(result.events, bands_hz)
    columns = {"Mean": _cells(display, result.level_vdb)}
    if stacked.passages:
        columns[f"Trains alone ({stacked.passages})"] = _cells(display, stacked.train_vdb, stacked.upper_vdb)
        columns["95 % interval"] = [
            "" if None in (level, low) else " to ".join(_cells(display, (low, high)))
            for level, low, high in zip(stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb, strict=True)
        ]
    if setup.predicted_vdb:
        columns["Prediction"] = _cells(display, as_levels(in_bands(setup.predicted_vdb, bands_hz)))
    for criterion in setup.criteria:
        if criterion.limit_vdb:
            columns[criterion.name] = _cells(display, as_levels(in_bands(criterion.limit_vdb, bands_hz)))
    if result.drift and result.drift.bands_hz == bands_hz:
        columns["Over baseline, dB"] = _cells(PLAIN_DISPLAY, result.drift.change_db)
    yield f"{setup.channel}: {display.level_title}\n"
    yield from _spectra_lines(bands_hz, columns)
    yield ""
    if mean := _mean_verdict(result, stacked):
        yield f"Mean train: {mean.verdict}. {mean.sentence}"
    if result.drift:
        yield result.drift.sentence
    for gap in result.gaps:
        yield "Gap from {start_s:.2f} s to {end_s:.2f} s".format(**_in_seconds(gap, result.start_ns))
    shown = result.events if all_events else notable(result.events)
    if shown or not result.events:
        yield "Centre, s  Kind   PPV, µm/s  Verdict and reason" if shown else "No events."
    for event in shown:
        yield from _event_lines(event, result, display)
    if lesser := len(result.events) - len(shown):
        yield f"Not listed: {counted(lesser, 'lesser event')}. --all-events lists every event."
    yield ""


def _run_line(run: Run, start_ns: int, display: Display) -> str:
    speeds = (f"{display.speed_value(each or 0):.1f}" for each in (run.speed_mph, run.speed_sigma_mph))
    speed = " ± ".join(speeds) if run.speed_mph else "-"
    cars = f"{run.cars} ± {run.cars_sigma:.1f}" if run.cars else "-"
    rough = f"  Rough. {run.roughness}" if run.roughness else ""
    chance = "-" if run.false_alarms_per_day is None else how_often(run.false_alarms_per_day)
    if run.false_alarms_per_day is not None and not run.false_alarms_measured:
        chance += " (a cautious default)"
    return (
        f"{(run.start_ns - start_ns) / 1e9:13.1f}  {run.direction or '-':10}  {speed:>11}  {cars:>7}"
        f"  {len(run.passes):8}  {chance}{rough}"
    )


def table_lines(
    survey: Survey, display: Display = PLAIN_DISPLAY, *, estimates: bool, all_events: bool = False
) -> Iterator[str]:
    for result in survey.channels:
        yield from summary_lines(result)
        yield ""
    for result in survey.channels:
        yield from _channel_lines(result, display, all_events=all_events)
    if survey.runs:
        speed = f"Speed, {display.speed_unit}"
        yield f"First seen, s  Direction   {speed:>11}     Cars  Stations  Chance alone does as well"
        for run in survey.runs:
            yield _run_line(run, survey.start_ns, display)
            if speeds := [
                f"{each.channel} {display.speed_value(each.speed_mph):.0f}"
                for each in run.passes
                if each.speed_mph
            ]:
                yield f"{'':15}Speed at each, {display.speed_unit}: {', '.join(speeds)}"
        yield ""
    for estimate in survey.estimates() if estimates else ():
        building = survey.site.building(estimate.building)
        yield f"{building.name}: ESTIMATE from {estimate.from_channel}, ± {estimate.sigma_db:g} dB\n"
        columns = {
            "Estimate": _cells(display, estimate.estimated_vdb, estimate.upper_vdb),
            "Threshold": _cells(display, as_levels(in_bands(building.threshold_vdb, estimate.bands_hz))),
        }
        yield from _spectra_lines(estimate.bands_hz, columns)
        yield ""


def save_plot(survey: Survey, path: Path, display: Display) -> None:
    # Matplotlib takes long to import, and most runs draw nothing.
    from matplotlib.figure import Figure

    from groundwatch.analysis.figures.record import draw_narrow_band, draw_record

    spectra = [
        (
            f"{each.setup.channel} at {(event.centre_ns - each.start_ns) / 1e9:.1f} s",
            each.narrow_bands[event.id],
        )
        for each in survey.channels
        for event in each.events
        if event.id in each.narrow_bands
    ][:_MOST_DRAWN_SPECTRA]
    count = len(survey.channels) + len(spectra)
    figure = Figure(figsize=(13, 4.5 * count), layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"--plot {path}: end the name with .png, .svg or .pdf")
    rows = figure.subfigures(count, squeeze=False).flat
    for each, row in zip(survey.channels, rows, strict=False):
        draw_record(
            row, each.setup, each.start_ns, each.trace, each.bands_hz, each.level_vdb, each.events, display
        )
    for (title, spectrum), row in zip(spectra, rows, strict=True):
        draw_narrow_band(row, title, spectrum, display)
    figure.savefig(path)
