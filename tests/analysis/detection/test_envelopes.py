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


def both_misfits(*sources_vdb):
    level_vdb = to_vdb(sum(map(to_energy, (FLOOR_VDB, *sources_vdb))))[None]
    expected = ExpectedTrain(np.array([TRAIN_VDB] * 3), np.full(len(BANDS_HZ), 3.0))
    return misfits(level_vdb, FLOOR_VDB[None], expected, Bursts())[0], lorry_misfits(
        level_vdb, FLOOR_VDB[None]
    )[0]


@pytest.mark.parametrize("fall_db", [4, 6, 10])
def test_a_lorry_whose_flank_reaches_a_trains_bands_fits_a_lorry_better(fall_db):
    as_train, as_lorry = both_misfits(48 - fall_db * OCTAVES_FROM_16_HZ**2)
    assert as_lorry < SEARCH.least_lorry_misfit < as_train - 1


@pytest.mark.parametrize("lorry_vdb", [-99, 48])
def test_a_train_fits_a_train_better_even_under_a_lorry(lorry_vdb):
    as_train, as_lorry = both_misfits(TRAIN_VDB, lorry_vdb - 8 * OCTAVES_FROM_16_HZ**2)
    assert as_train < as_lorry
