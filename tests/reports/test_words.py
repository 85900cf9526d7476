import pytest

from groundwatch.analysis.display import Display
from groundwatch.core.phrases import duration, listed
from groundwatch.reports.words import band_list, level_cells, percent


def plain(text):
    return text.replace("\xa0", " ")


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100 %"), (0.99999, "99.9 %"), (0.5, "50.0 %"), (1e-5, "<0.1 %"), (0, "0 %")]
)
def test_only_everything_reads_100_percent_and_only_nothing_0(share, text):
    assert plain(percent(share)) == text


def test_a_bound_is_marked_and_rounded_up():
    levels, bounds = (31.24, None, None, None, -12.3), (33, 26.1, -2.9, None, 0)
    assert level_cells(levels, bounds, Display()) == ["31.2", "<27", "<−2", "–", "−12"]
    # 0.0254 µm/s × 10^(level / 20): 0.9265, 0.5127, 0.01819 and 0.00616.
    assert level_cells(levels, bounds, Display("metric")) == ["0.93", "<0.52", "<.019", "–", "0.006"]


def test_neighbouring_bands_become_a_range():
    assert plain(band_list([80, 10, 50, 63, 12.5, 25])) == "10, 12.5, 25 and 50–80 Hz"


def test_a_duration_has_its_two_largest_units():
    assert [plain(duration(each)) for each in (0, 59, 3725, 90_061)] == [
        "0 s",
        "59 s",
        "1 h 2 min",
        "1 d 1 h",
    ]


def test_a_long_list_says_how_many_more_there_are():
    assert [listed(list("abcdef")[:count]) for count in (1, 2, 6)] == ["a", "a and b", "a, b, c and 3 others"]
