import numpy as np
import pytest
import soundfile

from groundwatch.acquisition.files import paths
from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, gaps_s, opened, samples_of


def part(first, end, scale=1, unit="mm/s"):
    return f"t (s),z ({unit})\n" + "".join(
        f"{row / 100},{SIGNAL[row] * scale}\n" for row in range(first, end)
    )


def test_files_join_in_time_order_with_their_gaps(save):
    [channel], _ = opened(
        save(part(300, 400), name="a"), save(part(0, 100), name="b"), save(part(100, 200), name="c")
    )
    np.testing.assert_array_equal(samples_of(channel), np.r_[SIGNAL[:200], SIGNAL[300:]])
    assert (gaps_s(channel), channel.file_count, channel.end_ns) == ([(2, 1)], 3, 4 * 10**9)


@pytest.mark.parametrize("second_from", [199, 150, 0])
def test_rows_that_two_files_share_are_given_once(save, second_from):
    [channel], _ = opened(save(part(0, 200), name="a"), save(part(second_from, 400), name="b"))
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert not gaps_s(channel)


def test_jittery_files_join_without_a_gap(save):
    times = np.arange(3000) / 99.43 + np.random.default_rng(2).uniform(-0.003, 0.003, 3000)
    texts = ("t (s),z\n" + "".join(f"{time},1.5\n" for time in piece) for piece in np.split(times, 6))
    [channel], _ = opened(*(save(text, name=str(number)) for number, text in enumerate(texts)))
    assert (len(samples_of(channel)), gaps_s(channel)) == (3000, [])


def test_two_sensors_at_the_same_time_stay_apart_and_each_joins_up(save, tmp_path):
    for folder, scale in (("roof", 2), ("basement", 1)):
        save(part(0, 200, scale), name=f"{folder}/1.csv")
        save(part(200, 400, scale), name=f"{folder}/2.csv")
    (basement, roof), [warning] = opened(tmp_path)
    np.testing.assert_array_equal([samples_of(basement), samples_of(roof)], [SIGNAL, 2 * SIGNAL])
    assert "kept apart" in warning


def test_files_in_different_units_stay_apart(save):
    channels, _ = opened(save(part(0, 200), name="a"), save(part(200, 400, unit="in/s"), name="b"))
    assert [(channel.id, channel.unit) for channel in channels] == [("a:z", "mm/s"), ("b:z", "in/s")]


def test_times_in_the_names_join_files_without_a_clock(tmp_path):
    for name in ("20250301_000000", "20250301_000002", "20250301_000005", "20250301_000100"):
        soundfile.write(tmp_path / f"rec_{name}.wav", np.zeros(2500), 1000)
    [channel], _ = opened(tmp_path)
    assert (channel.start_ns, gaps_s(channel), len(samples_of(channel))) == (
        MARCH_FIRST_NS,
        [(7.5, 52.5)],
        10000,
    )


def test_join_puts_files_end_to_end_in_the_order_of_their_numbers(tmp_path):
    for number, piece in zip((2, 10), np.split(SIGNAL, 2), strict=True):
        soundfile.write(tmp_path / f"take{number}.wav", piece, 1000, "DOUBLE")
    [channel], warnings = opened(tmp_path / "take*.wav", join=True)
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert (gaps_s(channel), warnings) == ([], [])


def test_days_whose_order_is_in_doubt_are_not_joined_by_a_guess(save):
    days = [
        save("time,z\n" + "".join(f"0{day}/03/2025 12:00:00.{row:02},1.5\n" for row in range(100)), name=day)
        for day in "12"
    ]
    with pytest.raises(InputError, match="--date-order"):
        opened(*days)
    [channel], _ = opened(*days, date_order="dmy")
    assert gaps_s(channel) == [(1, 86399)]


def test_a_folders_other_files_are_passed_over(save, tmp_path):
    save(part(0, 400), name="run [2]/z.csv")
    save("Set up by the door.\n", name="run [2]/notes.txt")
    save("\0\1", name="run [2]/.DS_Store")
    for path in (tmp_path / "run [2]", tmp_path / "run [2]" / "*.???", tmp_path / "**" / "*.???"):
        [channel], [warning] = opened(path)
        assert (channel.sample_count, "passed over" in warning and "notes.txt" in warning) == (400, True)


def test_nothing_found_and_too_much_found_are_refused(save, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="holds no files"):
        opened(tmp_path)
    with pytest.raises(InputError, match="no file matches"):
        opened(tmp_path / "*.wav")
    save("words", name="a")
    with pytest.raises(InputError, match="none of the files is a recording"):
        opened(tmp_path)
    save("words", name="b")
    monkeypatch.setattr(paths, "MOST_FILES", 1)
    with pytest.raises(InputError, match="more than 1 files"):
        opened(tmp_path)
