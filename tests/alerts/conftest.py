import pytest

from tests.support.mail_office import open_office


@pytest.fixture
async def office(tmp_path):
    async with open_office(tmp_path) as opened:
        yield opened


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a mail's time, and test_compose.py looks at the picture."""
    monkeypatch.setattr("groundwatch.alerts.compose._picture", lambda *_: None)
