import pytest

from tests.release.files import unpack
from tests.release.opened_hub import opened_hub


@pytest.fixture
def folder(tmp_path):
    """A fresh copy of the release's hub/, its backup/ and hub.toml."""
    return unpack("hub", tmp_path)


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    """The same with the commands' inputs, for all the tests of a file."""
    return unpack("inputs", unpack("hub", tmp_path_factory.mktemp("release")))


@pytest.fixture(scope="module")
def opened(shared_folder):
    with opened_hub(shared_folder) as hub_and_client:
        yield hub_and_client


@pytest.fixture
def hub(opened):
    return opened[0]


@pytest.fixture
def client(opened):
    return opened[1]
