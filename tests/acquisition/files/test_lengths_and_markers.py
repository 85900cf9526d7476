"""A stated length is held against the samples, and a number that marks a missing sample becomes a gap."""

import numpy as np
import pytest
from scipy.io import savemat

from tests.acquisition.files.reading import SIGNAL, opened, samples_of
from tests.acquisition.files.test_statements import THREE, TIMED


@pytest.mark.parametrize("line", ["Number of samples: 400", "NPTS = 400", "Samples,800", "Duration: 2 s"])
def test_a_length_that_fits_one_channel_or_all_is_not_remarked_on(save, line):
    channels, warnings = opened(save(f"{line}\nt (s),x (g),z (g)\n{THREE}"))
    assert ([each.sample_count for each in channels], warnings) == ([400, 400], [])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Number of samples: 4000", "another number of samples than the 400 that were read"),
        ("# total points = 300", "another number of samples than the 400 that were read"),
        ("Record length (s): 20", "another length than the 2 s that were read"),
    ],
)
def test_a_length_that_the_samples_contradict_is_warned_of(save, line, message):
    _, [warning] = opened(save(f"{line}\nt (s),z (g)\n{TIMED}"))
    assert line in warning
    assert message in warning


def marked(marker, scale=1):
    return np.where(np.arange(len(SIGNAL)) % 150 == 149, marker, SIGNAL * scale)


def column(samples):
    return "".join(f"{each}\n" for each in samples)


@pytest.mark.parametrize("line", ["Missing value: -5", "NODATA_value -5", "# _FillValue = -5.0"])
def test_a_stated_marker_is_a_gap(save, line):
    [channel], warnings = opened(save(f"{line}\nz (g)\n{column(marked(-5))}"), rate_hz=200)
    np.testing.assert_array_equal(samples_of(channel), marked(np.nan))
    assert warnings == ["channel z: samples that are NaN, infinite or empty count as gaps (2)"]


@pytest.mark.parametrize("marker", [-9999, -999.25, 9.91e37])
def test_a_usual_marker_far_from_all_samples_is_a_gap(save, marker):
    [channel], warnings = opened(save(f"z (g)\n{column(marked(marker))}"), rate_hz=200)
    np.testing.assert_array_equal(samples_of(channel), marked(np.nan))
    assert f"{marker:g} is taken to mark a missing sample" in warnings[0]


def test_a_marker_is_known_in_single_precision(path):
    savemat(path, {"z": marked(-9999.9).astype(np.float32), "fs": 200}, appendmat=False)
    [channel], _ = opened(path)
    np.testing.assert_array_equal(samples_of(channel), marked(np.nan).astype(np.float32))


def test_among_counts_of_its_own_size_the_same_number_is_a_sample(save):
    counts = marked(-9999, 10_000).round()
    [channel], warnings = opened(save(f"z\n{column(counts)}"), rate_hz=200)
    np.testing.assert_array_equal(samples_of(channel), counts)
    assert warnings == []
