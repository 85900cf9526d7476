"""Ties the soil model to measured LSRs, and joins the two (UW report, 5.2 and D-2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.decibels import added, negated
from groundwatch.predict.site_tests.line_source import MEASURED_REACH_FT, SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.site_tests.spectra import deviation_db, mean_db

CALIBRATION_OFFSETS_FT = (50.0, 100.0, 200.0)


@dataclass(frozen=True)
class SoilCalibration:
    """What to add to the soil model's LSR to match the measured one."""

    adjustment_db: Spectrum
    """Measured less modelled, as the mean over the offsets. It lacks the bands that weren't measured."""
    deviation_db: Spectrum
    """Among the offsets. A large one means that the model falls off at another rate than the ground does."""


@dataclass(frozen=True)
class JoinedLsr:
    """An LSR that is measured in some bands and modelled in the rest."""

    lsr_db: Spectrum
    measured_hz: tuple[float, ...]
    """The other bands come from the calibrated model."""


def calibration_rows(measured: LsrTable) -> dict[SurfacePoint, Spectrum]:
    """The measured LSR at 50, 100 and 200 ft. A table that doesn't span them gives its rows in reach."""
    rows = [row for offset_ft in CALIBRATION_OFFSETS_FT if (row := measured.at(offset_ft))]
    if len(rows) < len(CALIBRATION_OFFSETS_FT):
        rows = [row for row in measured.rows.items() if row[0].offset_ft <= MEASURED_REACH_FT]
    if not any(lsr_db for _, lsr_db in rows):
        raise AnalysisError(
            f"there is no measured LSR within {MEASURED_REACH_FT:g} ft to calibrate the model by"
        )
    return dict(rows)


def calibrate(
    measured_db: Mapping[SurfacePoint, Spectrum], model_db: Mapping[SurfacePoint, Spectrum]
) -> SoilCalibration:
    differences = [added(lsr_db, negated(model_db[receiver])) for receiver, lsr_db in measured_db.items()]
    return SoilCalibration(mean_db(differences), deviation_db(differences))


def join(
    receiver: SurfacePoint, model_db: Spectrum, calibration: SoilCalibration, measured: LsrTable
) -> JoinedLsr:
    """The measurement within its reach, and the calibrated model beyond it or where it lacks a band."""
    measured_db: Spectrum = {}
    if receiver.offset_ft <= MEASURED_REACH_FT:
        if own_row := measured.of_building(receiver.building):
            measured_db = measured.rows[own_row]
        elif row := measured.at(receiver.offset_ft):
            _, measured_db = row
    joined_db = {**added(model_db, calibration.adjustment_db), **measured_db}
    return JoinedLsr(dict(sorted(joined_db.items())), tuple(measured_db))
