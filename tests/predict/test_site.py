import csv
from pathlib import Path

import pytest

from analysis.errors import AnalysisError
from predict.site import uw_site

# Table E-3 of the UW report, which is for two trains at once: 3 dB more than one.
TWO_TRAINS = list(
    csv.DictReader(Path(__file__).with_name("uw_two_trains_30mph.csv").read_text().splitlines())
)


@pytest.mark.parametrize("row", TWO_TRAINS, ids=lambda row: row["building"])
def test_one_train_is_3_db_under_the_reports_two(row):
    predicted_vdb = uw_site().predicted_vdb(row["building"])
    printed = {float(band): float(cell) for band, cell in row.items() if band != "building" and cell}
    assert {band: predicted_vdb[band] + 3 for band in printed} == pytest.approx(printed, abs=1.0)


def test_all_24_receivers_have_thresholds():
    assert len(uw_site().buildings) == 24
    assert all(len(building.threshold_vdb) >= 17 for building in uw_site().buildings.values())


def test_an_empty_cell_is_no_limit():
    threshold_vdb = uw_site().building("physics-astronomy").threshold_vdb
    assert threshold_vdb[50] == 22
    assert 100 not in threshold_vdb


def test_an_unknown_building_lists_the_known_ones():
    with pytest.raises(AnalysisError, match=r"unknown building 'wilcocks'.*wilcox"):
        uw_site().building("wilcocks")
