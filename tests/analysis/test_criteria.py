import pytest

from groundwatch.analysis.criteria import standard_criterion

AT_63_HZ = {"vc-a": 66, "vc-b": 60, "vc-c": 54, "vc-d": 48, "vc-e": 42, "vc-f": 36, "vc-g": 30}
AT_63_HZ |= {"nist-a": 41.94, "fta-workshop": 90, "fta-office": 84, "fta-day": 78, "fta-night": 72}
LOW_BANDS = [("vc-a", 4, 72.02), ("vc-c", 1, 54), ("nist-a", 10, 35.83)]


@pytest.mark.parametrize(
    ("name", "band_hz", "limit_vdb"), [*((name, 63, vdb) for name, vdb in AT_63_HZ.items()), *LOW_BANDS]
)
def test_limits_are_the_published_ones(name, band_hz, limit_vdb):
    criterion = standard_criterion(name)
    assert criterion.limit_vdb[band_hz] == pytest.approx(limit_vdb, abs=0.01)
    assert criterion.metric == ("max_1s" if name.startswith("fta") else "passage_mean")
