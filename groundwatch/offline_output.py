"""What `groundwatch analyze` gives: JSON, a table or a picture."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from analysis.events import Event, Gap
from analysis.levels import Levels, as_levels, in_bands
from analysis.stacking import stack
from groundwatch.offline import ChannelResult


def _in_seconds(value: Event | Gap, start_ns: int) -> dict[str, Any]:
    return dict(
        (f"{key[:-3]}_s", round((each - start_ns) / 1e9, 4)) if key.endswith("_ns") else (key, each)
        for key, each in asdict(value).items()
    )


def as_json(result: ChannelResult) -> dict[str, Any]:
    return {
        "id": result.setup.channel,
        "sample_rate_hz": result.sample_rate_hz,
        "bands_hz": result.bands_hz,
        "level_vdb": result.level_vdb,
        "gaps": [_in_seconds(gap, result.start_ns) for gap in result.gaps],
        "train_mean_vdb": stack(result.events, result.bands_hz).train_vdb,
        "events": [_in_seconds(each, result.start_ns) | {"verdict": each.verdict} for each in result.events],
    }


def table_lines(result: ChannelResult) -> Iterator[str]:
    setup, bands_hz = result.setup, result.bands_hz
    columns: dict[str, Levels] = {
        "Mean": result.level_vdb,
        "Trains alone": stack(result.events, bands_hz).train_vdb,
    }
    if setup.predicted_vdb:
        columns["Prediction"] = as_levels(in_bands(setup.predicted_vdb, bands_hz))
    columns |= {each.name: as_levels(in_bands(each.limit_vdb, bands_hz)) for each in setup.criteria}
    yield f"{setup.channel}: VdB re 1 µin/s\n"
    yield "Band, Hz" + "".join(f"  {name:>6}" for name in columns)
    for band, *levels in zip(bands_hz, *columns.values(), strict=True):
        cells = ("-" if level is None else f"{level:.1f}" for level in levels)
        yield f"{band:8g}" + "".join(
            f"  {cell:>{max(len(name), 6)}}" for name, cell in zip(columns, cells, strict=True)
        )
    yield ""
    for gap in result.gaps:
        yield "Gap from {start_s:.2f} s to {end_s:.2f} s".format(**_in_seconds(gap, result.start_ns))
    yield "Centre, s  Kind   PPV, µm/s  Verdict and reason" if result.events else "No events."
    for event in result.events:
        verdict = ""
        if judgement := event.judgement:
            verdict = f"{judgement.verdict}. "
            if judgement.worst_excess_db is not None:
                worst = f"{judgement.worst_excess_db:+.1f} dB at {judgement.worst_band_hz:g} Hz"
                verdict = f"{judgement.verdict} ({worst}). "
        centre_s = (event.centre_ns - result.start_ns) / 1e9
        yield f"{centre_s:9.1f}  {event.kind}  {event.ppv_m_s * 1e6:9.2f}  {verdict}{event.reason}"
    yield ""


def save_plot(results: Sequence[ChannelResult], path: Path) -> None:
    # Matplotlib takes long to import, and most runs draw nothing.
    from matplotlib.figure import Figure

    from analysis.figures import draw_record

    figure = Figure(figsize=(13, 4.5 * len(results)), layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"--plot {path}: end the name with .png, .svg or .pdf")
    for row, each in zip(figure.subfigures(len(results), squeeze=False).flat, results, strict=True):
        draw_record(row, each.setup, each.start_ns, each.trace, each.bands_hz, each.level_vdb, each.events)
    figure.savefig(path)
