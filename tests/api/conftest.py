import pytest

from tests.support.records import serving


@pytest.fixture(scope="session")
def filled(filled_hub):
    with serving(filled_hub) as client:
        yield client


@pytest.fixture
def client(hub):
    with serving(hub) as served:
        yield served
