"""`groundwatch predict mobility`: point source responses from hammer tests."""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from groundwatch.analysis.bands import WIDEST_RANGE_HZ
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.units import add_distance, in_chosen_units
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import DISTANCE, BareNumber
from groundwatch.inputs.recordings import RecordingOptions, add_recording_arguments
from groundwatch.predict.site_tests.figures import draw_mobility
from groundwatch.predict.site_tests.mobility import LEAST_COHERENCE, BandResponse, Position
from groundwatch.site_tests.hammer_records import FoundHit, HitSettings, SensorSpectra, measure_hits
from groundwatch.site_tests.layout import Take, add_layout_arguments, open_takes, placements_from
from groundwatch.site_tests.tables import band_list, band_sheet, positive

_BAND_COLUMNS = ("psr_db", "coherence", "random_error", "reliable")


def _signed_distance(text: str) -> float:
    size_ft = DISTANCE.parse(text.removeprefix("-"))
    value_ft = -size_ft if text.startswith("-") else float(size_ft)
    return DISTANCE.bare(value_ft) if isinstance(size_ft, BareNumber) else value_ft


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="recordings of hits at one place")
    add = parser.add_argument_group("hammer").add_argument
    add("--force", metavar="CHANNEL", help="the load cell's name or number; default: found by name or unit")
    add("--force-sensitivity", type=positive, metavar="X", help="file units per newton")
    add_distance(add, "depth", DISTANCE.parse, default=0.0, metavar="D", help="of the impacts; default: 0")
    add("--borehole", metavar="NAME", help="or the line of impacts; default: the first file's name")
    add_distance(
        add, "along", _signed_distance, metavar="X", help="the impacts' place on a line along the track"
    )
    add_layout_arguments(parser, "the borehole or the line of impacts")
    add = parser.add_argument_group("method").add_argument
    add("--window", type=positive, default=2.0, metavar="S", help="analysed after each hit; default: 2")
    add(
        "--bands", nargs=2, type=float, default=(3.15, 160), metavar=("LOW", "HIGH"), help="default: 3.15 160"
    )
    add("--min-coherence", type=float, default=LEAST_COHERENCE, metavar="X", help="default: %(default)s")
    add(
        "--double-hit",
        type=positive,
        default=0.15,
        metavar="SHARE",
        help="a second peak this high, as a share of the first, rejects a hit; default: 0.15",
    )
    add("--clip-level", type=positive, metavar="X", help="the recorder's range, in file units")
    add_recording_arguments(parser)
    add_output_arguments(parser)


@dataclass(frozen=True)
class _Point:
    position: Position
    sums: SensorSpectra
    bands: Mapping[float, BandResponse]

    @property
    def label(self) -> str:
        return self.position.building or f"{self.position.offset_ft:.4g} ft"

    def identity(self) -> dict[str, Any]:
        return {**asdict(self.position), "channel": self.sums.channel, "hits": self.sums.spectra.hits}

    def cells(self, band_hz: float) -> tuple[float | None, float | None, float | None, bool]:
        """In the order of `_BAND_COLUMNS`. One hit is coherent with itself, which says nothing."""
        band = self.bands.get(band_hz)
        if band is None or self.sums.spectra.hits < 2:
            return round(band.psr_db, 2) if band else None, None, None, False
        return round(band.psr_db, 2), round(band.coherence, 4), round(band.random_error, 4), band.reliable


def _check(arguments: argparse.Namespace) -> None:
    if not WIDEST_RANGE_HZ[0] <= arguments.bands[0] <= arguments.bands[1] <= WIDEST_RANGE_HZ[1]:
        raise InputError("--bands takes the lowest and then the highest band, within 1 to 400 Hz")
    if not 0.1 <= arguments.window <= 60:
        raise InputError(f"--window must be from 0.1 to 60 s, not {arguments.window:g}")
    if not 0 <= arguments.min_coherence <= 1:
        raise InputError(f"--min-coherence must be from 0 to 1, not {arguments.min_coherence:g}")


def _as_one_where_mono(takes: Sequence[Take]) -> Sequence[Take]:
    """Joins takes of one channel each into a single take.

    A recorder that writes each channel to a file of its own may give them all the same name.
    """
    if any(len(take.channels) > 1 for take in takes):
        return takes
    return [Take(tuple(take.paths[0] for take in takes), tuple(take.channels[0] for take in takes))]


def _warnings(points: Sequence[_Point]) -> Iterator[str]:
    incoherent = []
    for point in points:
        name = f"channel {point.sums.channel} at {point.label}"
        for fault, count in point.sums.faults.items():
            yield f"{name}: left out as {fault}: {count} of the hits"
        unreliable_hz = [band_hz for band_hz, band in point.bands.items() if not band.reliable]
        if not point.bands:
            yield f"{name}: no band was measured"
        elif len(unreliable_hz) == len(point.bands):
            yield f"{name}: no band is reliable after {point.sums.spectra.hits} of the hits"
        elif unreliable_hz:
            incoherent.append(f"{point.label} ({band_list(unreliable_hz)})")
    if incoherent:
        yield f"too little coherence: {', '.join(incoherent)}"


def _hits_note(hits: Sequence[FoundHit]) -> str:
    peaks_kn = [hit.peak_n / 1000 for hit in hits if not hit.fault]
    faults = Counter(hit.fault for hit in hits if hit.fault)
    rejected = ", ".join(f"{count} {fault}" for fault, count in faults.items()) or "none"
    return (
        f"Hits used: {len(peaks_kn)} of {len(hits)}, peaks {min(peaks_kn):.3g} to {max(peaks_kn):.3g} kN."
        f" Rejected: {rejected}."
    )


def _sheets(
    title: str, points: Sequence[_Point], hits: Sequence[FoundHit], bands_hz: Sequence[float]
) -> list[Sheet]:
    def level(point: _Point, band_hz: float) -> str:
        band = point.bands.get(band_hz)
        return ("-" if band is None else f"{band.psr_db:z.1f}{' ' if band.reliable else '*'}").rjust(7)

    def share_in_percent(name: str, column: int) -> Sheet:
        columns = [
            (point.label, {hz: 100 * x for hz in point.bands if (x := point.cells(hz)[column]) is not None})
            for point in points
        ]
        return band_sheet(name, columns)

    return [
        Sheet(
            ["Band, Hz", *(point.label.rjust(6) for point in points)],
            [[band_hz, *(level(point, band_hz) for point in points)] for band_hz in bands_hz],
            f"{title}: point source response, dB re 1 µin/s per lb",
            ["* unreliable: noise may have raised it, and the regression leaves it out.", _hits_note(hits)],
            {"Band, Hz": "g"},
        ),
        share_in_percent("Coherence, %", 1),
        share_in_percent("Random error of one spectral line, %", 2),
    ]


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    options = RecordingOptions.from_arguments(arguments)
    placements = placements_from(arguments, options)
    settings = HitSettings(
        arguments.force,
        arguments.force_sensitivity,
        arguments.window,
        arguments.double_hit,
        arguments.clip_level,
    )
    hits, sums = measure_hits(_as_one_where_mono(open_takes(arguments.files, options)), placements, settings)
    # The runs of one line are separate files, and must still share a name.
    borehole = arguments.borehole or (arguments.files[0].stem if arguments.along_ft is None else "line")
    points = [
        _Point(
            Position(
                borehole,
                arguments.depth_ft,
                placed.offset_ft or 0.0,
                arguments.along_ft or 0.0,
                placed.building,
            ),
            total,
            total.spectra.bands(total.sensor, arguments.bands, arguments.min_coherence),
        )
        for placed, total in zip(placements, sums, strict=True)
    ]
    warnings = list(_warnings(points))
    bands_hz = sorted({band_hz for point in points for band_hz in point.bands})
    if not bands_hz:
        raise InputError(f"no sensor has a response to the hits: {'; '.join(warnings)}")
    depth = f"{arguments.depth_ft:.4g} ft deep" if arguments.depth_ft else "at the surface"
    title = f"{borehole}, {depth}"
    document = {
        "bands_hz": bands_hz,
        "hits": [asdict(hit) for hit in hits],
        "points": [
            point.identity()
            | dict(zip(_BAND_COLUMNS, zip(*map(point.cells, bands_hz), strict=True), strict=True))
            for point in points
        ],
    }
    csv = Sheet(
        [*points[0].identity(), "band_hz", *_BAND_COLUMNS],
        [
            [*point.identity().values(), band_hz, *point.cells(band_hz)]
            for point in points
            for band_hz in point.bands
        ],
    )
    curves = [(point.label, point.bands) for point in points]
    result = Result(
        document,
        _sheets(title, points, hits, bands_hz),
        csv,
        lambda figure: draw_mobility(figure, title, curves, arguments.min_coherence),
        warnings,
    )
    return show(result, arguments)
