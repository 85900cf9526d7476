"""Figures of site tests and of the soil model."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.display import Display
from groundwatch.analysis.figures.distance_axis import log_distance_axis
from groundwatch.analysis.levels import Spectrum, in_bands
from groundwatch.predict.site_tests.mobility import BandResponse, PointResponse
from groundwatch.predict.site_tests.pass_by import SpeedFdl
from groundwatch.predict.site_tests.regression import METHODS, Regression
from groundwatch.predict.site_tests.spectra import bands_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Curves = Sequence[tuple[str, Spectrum]]

PSR_AXIS = "PSR, dB re 1 µin/s per lb"
LSR_AXIS = "LSR, dB re 1 µin/s per lb/√ft"

_MARKERS = "osD^v<>"
_SHOWN_BANDS_HZ = (8.0, 31.5, 125.0)
_LEVEL_SPAN_DB = 90


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def _band_axis(axes: "Axes", spectra: Sequence[Spectrum], label: str) -> tuple[float, ...]:
    """Sets the axes up, and gives the bands at 0, 1, 2 and so on."""
    known_hz = bands_of(spectra) or [10.0]
    bands_hz = bands_between(known_hz[0], known_hz[-1])
    axes.set_xticks(range(len(bands_hz)), [f"{band_hz:g}" for band_hz in bands_hz], rotation=90)
    axes.set(xlabel="Third-octave band, Hz", ylabel=label)
    axes.grid(alpha=0.3)
    return bands_hz


def _legend(axes: "Axes") -> None:
    axes.legend(fontsize="small", ncols=1 + len(axes.get_legend_handles_labels()[0]) // 6)


def draw_curves(axes: "Axes", curves: Curves, label: str, title: str) -> None:
    bands_hz = _band_axis(axes, [spectrum for _, spectrum in curves], label)
    for index, (name, spectrum) in enumerate(curves):
        axes.plot(in_bands(spectrum, bands_hz), label=name, **_style(index))
    # Far away, damping takes the high bands down by hundreds of decibels, which would flatten the rest.
    bottom_db, top_db = axes.get_ylim()
    axes.set(ylim=(max(bottom_db, top_db - _LEVEL_SPAN_DB), top_db), title=title)
    _legend(axes)


def draw_mobility(
    figure: "Figure", title: str, sensors: Sequence[tuple[str, Mapping[float, BandResponse]]], least: float
) -> None:
    """The point source responses over their coherence. `least` is the coherence that a band needs."""
    figure.set_size_inches(9, 7.5)
    responses, coherences = figure.subplots(2, height_ratios=(2, 1))
    spectra = [{band_hz: band.psr_db for band_hz, band in bands.items()} for _, bands in sensors]
    bands_hz = _band_axis(responses, spectra, PSR_AXIS)
    _band_axis(coherences, spectra, "Coherence")
    for index, ((name, bands), psr_db) in enumerate(zip(sensors, spectra, strict=True)):
        level_db = in_bands(psr_db, bands_hz)
        reliable = np.array([band_hz in bands and bands[band_hz].reliable for band_hz in bands_hz])
        responses.plot(level_db, ":", markerfacecolor="white", **_style(index))
        responses.plot(np.where(reliable, level_db, np.nan), label=name, **_style(index))
        coherence = {band_hz: band.coherence for band_hz, band in bands.items()}
        coherences.plot(in_bands(coherence, bands_hz), **_style(index))
    responses.set(title=f"{title}. Hollow points are unreliable", xlabel="")
    _legend(responses)
    coherences.axhline(least, color="black", linestyle="--", linewidth=1)
    coherences.set(ylim=(0, 1.05), xlim=responses.get_xlim())


def draw_regression(
    axes: "Axes", points: Sequence[PointResponse], regression: Regression, depth_ft: float, display: Display
) -> None:
    """A low, a middle and a high band against distance, with both methods' curves."""
    known_hz = np.array(list(regression.fits["physical"] or regression.fits["quadratic"]))
    shown_hz = {float(known_hz[np.abs(np.log(known_hz / band_hz)).argmin()]) for band_hz in _SHOWN_BANDS_HZ}
    outdoors = [point for point in points if not point.position.building and point.position.distance_ft > 0]
    distances_ft = [point.position.distance_ft for point in outdoors]
    span_ft = np.geomspace(min(distances_ft), max(distances_ft))
    for index, band_hz in enumerate(sorted(shown_hz)):
        levels_db = [point.psr_db.get(band_hz, np.nan) for point in outdoors]
        axes.plot(distances_ft, levels_db, linestyle="none", label=f"{band_hz:g} Hz", **_style(index))
        for method, line in zip(METHODS, ("-", "--"), strict=True):
            if fit := regression.fits[method].get(band_hz):
                axes.plot(span_ft, fit.psr_db(span_ft, depth_ft), line, color=f"C{index}", linewidth=1)
    axes.plot([], "k-", linewidth=1, label="Quadratic")
    axes.plot([], "k--", linewidth=1, label="Physical")
    axes.set(ylabel=PSR_AXIS, title="Regression")
    log_distance_axis(axes, "Horizontal distance", (0.8 * span_ft[0], 1.25 * span_ft[-1]), display)
    axes.grid(alpha=0.3)
    _legend(axes)


def draw_fdl(figure: "Figure", speeds: Sequence[SpeedFdl], title: str) -> None:
    axes = figure.subplots()
    bands_hz = _band_axis(axes, [speed.fdl_db for speed in speeds], "FDL, dB re 1 lb/√ft")
    for index, speed in enumerate(speeds):
        axes.plot(in_bands(speed.fdl_db, bands_hz), label=f"{speed.speed_mph:g} mph", **_style(index))
        for mean in speed.directions if len(speed.directions) > 1 else ():
            axes.plot(
                in_bands(mean.fdl_db, bands_hz),
                {"northbound": "--", "southbound": ":", None: "-."}[mean.direction],
                color=_style(index)["color"],
                linewidth=1,
                label=f"{speed.speed_mph:g} mph, {mean.direction or 'direction unknown'}",
            )
    axes.set_title(title)
    _legend(axes)
