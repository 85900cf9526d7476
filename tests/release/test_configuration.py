"""The release's configurations load, and mean what they meant."""

import pytest

from groundwatch.config.root import Config, load_config
from tests.release.files import recorded, unpack
from tests.release.promises import broken_promises, losses
from tests.release.schemas import configuration_keys
from tests.release.values import settings_of

LOADED = recorded("configuration.json")


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.setenv("GROUNDWATCH_FIXTURE_READER", "reader-token-of-the-fixture")
    return unpack("configuration", tmp_path)


def test_every_key_is_still_taken():
    assert broken_promises(recorded("interfaces/configuration.json"), configuration_keys(Config)) == []


@pytest.mark.parametrize("name", LOADED)
def test_a_configuration_gives_the_same_settings(examples, name):
    assert losses(LOADED[name], settings_of(load_config(examples / name), examples)) == []


def test_the_site_tables_that_it_names_are_read(examples):
    setups = load_config(examples / "every-key.toml").monitored().setups
    assert [each.id for each in setups[0].criteria] == ["threshold", "vc-d"]
