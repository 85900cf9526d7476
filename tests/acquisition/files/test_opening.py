import pytest

from acquisition.errors import InputError
from tests.acquisition.files.reading import opened


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (bytes(range(256)), "unknown format"),
    ],
    ids=["missing", "empty", "blank", "binary"],
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "record").write_bytes(content)
    with pytest.raises(InputError, match=f"record: .*{message}"):
        opened(tmp_path / "record")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        opened(tmp_path)


@pytest.mark.parametrize("rate_hz", [0, -1, float("nan"), float("inf")])
def test_a_rate_must_be_above_zero(rate_hz):
    with pytest.raises(InputError, match="above 0 Hz"):
        opened(rate_hz=rate_hz)
