import pytest

from tests.api.records import empty_record, fill, serving


@pytest.fixture(scope="session")
def filled_hub(tmp_path_factory):
    """Shared by all tests, so only for reading."""
    with empty_record(tmp_path_factory.mktemp("filled")) as hub:
        fill(hub)
        yield hub


@pytest.fixture(scope="session")
def filled(filled_hub):
    with serving(filled_hub) as client:
        yield client


@pytest.fixture
def hub(tmp_path):
    with empty_record(tmp_path) as context:
        yield context


@pytest.fixture
def client(hub):
    with serving(hub) as served:
        yield served
