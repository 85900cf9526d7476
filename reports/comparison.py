"""A mean train against its limits and its prediction, in words and in table rows."""

from collections.abc import Sequence

import numpy as np
from reportlab.platypus import Table

from groundwatch.analysis.display import Display
from groundwatch.analysis.levels import Array, Levels, as_levels
from groundwatch.analysis.measurement.stacking import Stack
from groundwatch.analysis.wording import prediction_label
from groundwatch.core.phrases import listed, shortened
from groundwatch.reports.references import References
from groundwatch.reports.spectrum_figures import values
from groundwatch.reports.tables import BandRow, Marked, band_tables
from groundwatch.reports.words import NO_VALUE, decibel_cells, decibels, excess, level_cells, unbroken

BOUNDS_NOTE = (
    "< marks an upper bound, where the train can't be told from the ambient; – marks a band with no value. "
    "Bold on a tint is over the limit with confidence."
)


def has_values(levels: Levels) -> bool:
    return any(each is not None for each in levels)


def _largest(stacked: Stack, difference_db: Array) -> str:
    band = int(np.nanargmax(np.abs(difference_db)))
    return f"{abs(difference_db[band]):.1f}\xa0dB at {stacked.bands_hz[band]:g}\xa0Hz"


def limit_sentence(stacked: Stack, references: References) -> str:
    """The verdict on the mean train, in a sentence. Empty where no limit is on the passage mean."""
    mean = references.verdict(stacked)
    return unbroken(mean.sentence) if mean else ""


def means_finding(places: Sequence[tuple[str, Sequence[Stack], References]]) -> str:
    """Sentences on where the mean train is over, under or too near its limit.

    Of a place's several means, such as one for each direction, the worst counts.
    """
    over: list[tuple[float, str]] = []
    undecided: list[str] = []
    under: list[str] = []
    for name, means, references in places:
        name, verdicts = shortened(name, 50), filter(None, map(references.verdict, means))
        if not (worst := min(verdicts, key=lambda each: each.rank, default=None)):
            continue
        if worst.verdict == "exceeds":
            over.append((worst.rank[1], f"{name} ({excess(worst.worst_band_hz, worst.worst_excess_db)})"))
        else:
            (under if worst.verdict == "complies" else undecided).append(name)
    sentences = {
        "The mean train is over the limit at {}.": [text for _, text in sorted(over)],
        "At {} the mean can be shown neither to exceed nor to comply.": undecided,
        "At {} the mean is under the limit in every band.": under,
    }
    return " ".join(text.format(listed(names)) for text, names in sentences.items() if names)


def prediction_sentence(stacked: Stack, references: References) -> str:
    extended = "For the slowest trains, the prediction is extended below the lowest speed that was tested."
    return " ".join(
        filter(None, (_against_prediction(stacked, references), extended * references.prediction_extended))
    )


def _against_prediction(stacked: Stack, references: References) -> str:
    difference_db = values(stacked.train_vdb) - values(references.predicted_vdb)
    if not (count := np.isfinite(difference_db).sum()):
        return ""
    if count == 1:
        side = "above" if np.nansum(difference_db) > 0 else "below"
        amount = _largest(stacked, difference_db)
        return f"The mean is {side} the prediction by {amount}, the one band to compare."
    low, high = (decibels(each(difference_db), signed=True) for each in (np.nanmin, np.nanmax))
    return (
        f"In the {count} bands that can be compared, the mean lies {low} to {high}\xa0dB from the prediction."
    )


def mean_cells(stacked: Stack, references: References, display: Display) -> list[str]:
    return _marked(level_cells(stacked.train_vdb, stacked.upper_vdb, display), stacked, references)


def _marked(cells: list[str], stacked: Stack, references: References) -> list[str]:
    over = np.isfinite(references.surely_over(stacked))
    return [Marked(cell) if is_over else cell for cell, is_over in zip(cells, over, strict=True)]


def margin_cells(stacked: Stack, references: References) -> list[str]:
    """The mean less the limit."""
    bounds_db = as_levels(values(stacked.upper_vdb) - references.mean_limit_vdb)
    cells = decibel_cells(as_levels(references.excess_db(stacked)), bounds_db, signed=True)
    return _marked(cells, stacked, references)


def margin_tables(places: Sequence[tuple[str, Stack, References]]) -> list[Table]:
    """A row for each place that has both trains and a limit on their mean."""
    rows = {
        number: dict(zip(stacked.bands_hz, margin_cells(stacked, references), strict=True))
        for number, (_, stacked, references) in enumerate(places)
    }
    rows = {number: row for number, row in rows.items() if set(row.values()) != {NO_VALUE}}
    if not rows:
        return []
    bands_hz = sorted({band for row in rows.values() for band, cell in row.items() if cell != NO_VALUE})
    return band_tables(
        bands_hz,
        [(places[number][0], [row.get(band, NO_VALUE) for band in bands_hz]) for number, row in rows.items()],
    )


def reference_rows(references: References, display: Display) -> list[BandRow]:
    spectra = [
        *((each.name, each.level_vdb) for each in references.limits),
        ("Highest second", references.highest_second_vdb),
        (prediction_label(references.prediction_extended), references.predicted_vdb),
    ]
    return [(label, level_cells(levels, (), display)) for label, levels in spectra if has_values(levels)]
