import numpy as np
import pytest
from scipy import ndimage

from groundwatch.analysis.frames import running_medians


@pytest.mark.parametrize(("count", "length"), [(5, 9), (100, 9), (100, 64)])
def test_running_medians_are_scipys(count, length):
    values = np.random.default_rng(1).normal(size=count)
    assert (
        running_medians(values, length).tolist()
        == ndimage.median_filter(values, length, mode="nearest").tolist()
    )
    assert (
        running_medians(values, length, beyond=-1).tolist()
        == ndimage.median_filter(values, length, mode="constant", cval=-1).tolist()
    )
