import ssl

import pytest
import trustme

from tests.support.mail_office import open_office


@pytest.fixture
async def office(tmp_path):
    async with open_office(tmp_path) as opened:
        yield opened


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a mail's time, and test_compose.py looks at the picture."""
    monkeypatch.setattr("groundwatch.alerts.compose._picture", lambda *_: None)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """The server's TLS context, and the file of the authority that vouches for it."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    ca_file = tmp_path_factory.mktemp("tls") / "ca.pem"
    authority.cert_pem.write_to_path(ca_file)
    return context, ca_file
