import pytest
from pydantic import SecretStr, ValidationError

from groundwatch.config.http import HttpConfig

TOKENS = {"operator_tokens": [SecretStr("sixteen-letters!")]}


@pytest.mark.parametrize(
    ("keys", "reading"),
    [
        ({}, "local"),
        ({"host": "::1", "public_url": "http://localhost:9000/"}, "local"),
        ({"host": "0.0.0.0", **TOKENS}, "token"),
        ({"public_url": "https://proxy.example", **TOKENS}, "token"),
        ({"open_reading": False, **TOKENS}, "token"),
        ({"host": "0.0.0.0", "open_reading": True}, "open"),
    ],
)
def test_reading_needs_a_token_once_other_computers_can_reach_the_hub(keys, reading):
    assert HttpConfig(**keys).access().reading == reading


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"host": "0.0.0.0"}, "open_reading = true"),
        ({"operator_tokens": [SecretStr("short")]}, "16 or more"),
        ({"operator_tokens": ["written-in-the-file-itself"]}, "stays out of this file"),
        ({"reader_tokens": TOKENS["operator_tokens"], **TOKENS}, "each its own"),
        ({"public_url": "hub.example"}, "https://"),
    ],
)
def test_unusable_settings_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        HttpConfig(**keys)


def test_local_programs_reach_a_hub_that_listens_everywhere_on_loopback():
    assert HttpConfig(host="::", port=81, **TOKENS).local_url == "http://[::1]:81"
    assert "sixteen" not in repr(HttpConfig(**TOKENS).access())


def test_a_token_may_have_a_name(monkeypatch):
    monkeypatch.setenv("NAMED", "a-token-with-a-name")
    monkeypatch.setenv("PLAIN", "a-token-with-no-name")
    named = {"name": "control-room", "env": "NAMED"}
    access = HttpConfig.model_validate({"operator_tokens": [named, {"env": "PLAIN"}]}).access()
    assert access.holder_of_token("a-token-with-a-name").name == "control-room"
    assert access.holder_of_token("a-token-with-no-name").name == "operator-2"
    for tokens, cause in (
        ({"operator_tokens": [named, named | {"env": "PLAIN"}]}, "each token its own name"),
        ({"operator_tokens": [named], "reader_tokens": [{"env": "NAMED"}]}, "each its own"),
        ({"operator_tokens": [named | {"name": "two\nlines"}]}, "a token's name takes"),
    ):
        with pytest.raises(ValueError, match=cause):
            HttpConfig.model_validate(tokens)
