"""Looks up the ground between the track and a sensor, in the tables that the user named."""

from pathlib import Path

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.inputs.site_tables import read_buildings
from groundwatch.predict.force_density import STANDARD_TRACK
from groundwatch.predict.site import uw_site
from groundwatch.predict.site_tests.finite_line import measured_decay_db
from groundwatch.predict.site_tests.line_source import TRAIN_LENGTH_FT, SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.site_tests.pass_by import MeasuringPoint
from groundwatch.site_tests.tables import LsrFile, read_lsr_file


class GroundTables:
    """The LSR and building tables that an FDL is measured against. With neither, they are the UW campus's."""

    def __init__(
        self, lsr: Path | None, buildings: Path | None, decay_db: float | None, finite_line: bool
    ) -> None:
        self._decay_db, self._finite_line = decay_db, finite_line
        if lsr:
            self._file = read_lsr_file(lsr, None)
            self._buildings = read_buildings(buildings, STANDARD_TRACK) if buildings else {}
        elif buildings:
            raise InputError("buildings of your own need an --lsr of your own")
        else:
            self._buildings = dict(uw_site().buildings)
            lsr_db = {each.id: each.lsr_db for each in self._buildings.values() if each.lsr_db}
            self._file = LsrFile(
                "the UW campus, which stands in for --lsr,", LsrTable({}, TRAIN_LENGTH_FT), lsr_db
            )

    def track(self, building: str | None) -> str:
        return self._buildings[building].track if building in self._buildings else STANDARD_TRACK

    def point(self, building: str | None, offset_ft: float | None) -> MeasuringPoint:
        """The LSR at a sensor: its building's own row, or else interpolated between the nearest offsets."""
        table = self._file.table
        receiver, lsr_db = self._row(building, offset_ft)
        if not lsr_db:
            raise InputError(
                f"{self._file.name} has no value in any band for {building or f'{offset_ft:g} ft'}"
            )
        if receiver is None or not self._finite_line:
            return MeasuringPoint(lsr_db, table.train_length_ft)
        decay_db = (
            dict.fromkeys(lsr_db, self._decay_db)
            if self._decay_db
            else measured_decay_db(table, receiver, lsr_db)
        )
        return MeasuringPoint(lsr_db, table.train_length_ft, receiver, decay_db)

    def _row(self, building: str | None, offset_ft: float | None) -> tuple[SurfacePoint | None, Spectrum]:
        table, listed = self._file.table, self._buildings.get(building or "")
        if receiver := table.of_building(building):
            return receiver, table.rows[receiver]
        if offset_ft is None and listed:
            offset_ft = listed.offset_ft
        if building and building in self._file.unplaced_db:
            depth_ft = (listed and listed.depth_ft) or 0.0
            place = None if offset_ft is None else SurfacePoint(offset_ft, depth_ft, building)
            return place, self._file.unplaced_db[building]
        if offset_ft is not None and (row := table.at(offset_ft)):
            return row
        if offset_ft is None and building is None:
            raise InputError("say where the sensor stands, with --offsets, --layout or --building")
        known = ", ".join([*(each.label for each in table.nearest_first()), *self._file.unplaced_db])
        wanted = building if offset_ft is None else f"{offset_ft:.4g} ft"
        raise InputError(f"{self._file.name} has no LSR for {wanted}, only for {known}")
