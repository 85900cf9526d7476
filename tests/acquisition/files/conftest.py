import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text to a file, with its line ends as they are."""

    def write(text, encoding="utf-8", name="record.dat"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.dat"
