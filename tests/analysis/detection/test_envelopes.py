"""A passage's spectrum against a train's and against a lorry's."""

import numpy as np
import pytest

from groundwatch.analysis.detection.bursts import BANDS_HZ, Bursts
from groundwatch.analysis.detection.envelopes import lorry_misfits, misfits
from groundwatch.analysis.detection.evidence import ExpectedTrain
from groundwatch.analysis.levels import in_bands, to_energy, to_vdb
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.predict.site import uw_site

FLOOR_VDB = np.full(len(BANDS_HZ), 25.0)
TRAIN_VDB = in_bands(uw_site().predicted_vdb("wilcox"), BANDS_HZ)
OCTAVES_FROM_16_HZ = np.log2(np.array(BANDS_HZ) / 16)


def all_misfits(*sources_vdb, floor_vdb=FLOOR_VDB):
    """As a train alone, as a train with a road vehicle, and as a lorry."""
    level_vdb = to_vdb(sum(map(to_energy, (FLOOR_VDB, *sources_vdb))))[None]
    expected = ExpectedTrain(np.array([TRAIN_VDB] * 3), np.full(len(BANDS_HZ), 3.0))
    found = (
        *misfits(level_vdb, floor_vdb[None], expected, Bursts()),
        lorry_misfits(level_vdb, floor_vdb[None]),
    )
    return [each[0] for each in found]


@pytest.mark.parametrize("fall_db", [4, 6, 10])
def test_a_lorry_whose_flank_reaches_a_trains_bands_fits_a_lorry_better(fall_db):
    as_train, _, as_lorry = all_misfits(48 - fall_db * OCTAVES_FROM_16_HZ**2)
    assert as_lorry < SEARCH.least_lorry_misfit < as_train - 1


@pytest.mark.parametrize("lorry_vdb", [-99, 48])
def test_a_train_fits_a_train_better_even_under_a_lorry(lorry_vdb):
    as_train, _, as_lorry = all_misfits(TRAIN_VDB, lorry_vdb - 8 * OCTAVES_FROM_16_HZ**2)
    assert as_train < as_lorry


def with_low_bands_raised(highest_hz, by_db):
    level_vdb = to_vdb(to_energy(TRAIN_VDB) + to_energy(FLOOR_VDB))
    return all_misfits(np.where(np.array(BANDS_HZ) <= highest_hz, level_vdb + by_db, TRAIN_VDB))


@pytest.mark.parametrize("highest_hz", [12.5, 31.5])
def test_one_vehicle_costs_a_train_the_same_however_many_low_bands_it_fills(highest_hz):
    alone, with_vehicle, _ = with_low_bands_raised(highest_hz, 10)
    assert with_vehicle == pytest.approx(all_misfits(TRAIN_VDB)[0] + SEARCH.vehicle_cost)
    assert alone > with_vehicle + 1


def test_a_burst_far_over_the_train_is_not_excused():
    alone, with_vehicle, _ = with_low_bands_raised(31.5, 25)
    assert with_vehicle == alone > 2 * SEARCH.usual_misfit


def test_a_lull_in_the_traffic_is_not_held_against_a_train():
    busy_vdb = FLOOR_VDB + 12 * (np.array(BANDS_HZ) < 20)
    assert all_misfits(TRAIN_VDB, floor_vdb=busy_vdb)[0] < SEARCH.usual_misfit
