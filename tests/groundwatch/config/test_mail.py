import pytest
from pydantic import ValidationError

from groundwatch.config.mail import MailConfig

LEAST = {"sender": "hub@Example.edu", "recipients": ["Pat@example.edu", "pat@example.edu"]}


def test_by_default_it_takes_starttls_and_only_the_senders_domain_may_subscribe():
    settings = MailConfig(**LEAST).settings("https://hub.example.edu/")
    assert (settings.server.tls, settings.server.port) == ("starttls", 587)
    assert (settings.operators, settings.allowed_domains) == (("pat@example.edu",), ("example.edu",))
    assert settings.base_url == "https://hub.example.edu"


def test_the_port_follows_the_tls_mode_and_an_empty_list_of_domains_closes_subscribing():
    settings = MailConfig(**LEAST, tls="tls", allowed_domains=[]).settings("http://localhost")
    assert (settings.server.port, settings.allowed_domains) == (465, ())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tls": "auto"}, "'none', 'starttls' or 'tls'"),
        ({"username": "hub"}, "username and password go together"),
        ({"username": "hub", "password": {"env": "PATH"}, "tls": "none"}, "it would travel in clear"),
        ({"ca_file": "no-such.pem"}, "can't read no-such.pem"),
        ({"ca_file": __file__}, "holds no certificate"),
        ({"sender": "Hub <hub@example.edu>"}, "one plain mail address"),
        ({"recipients": ["a@example.edu\n"]}, "one plain mail address"),
        ({"allowed_domains": ["*.example.edu"]}, "such as example.edu"),
        ({"host": "smtp.example.edu:587"}, "with no port"),
    ],
)
def test_a_wrong_key_says_what_would_do(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        MailConfig(**LEAST | keys)
