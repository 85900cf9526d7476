import pytest
from pydantic import ValidationError

from groundwatch.config.influxdb import InfluxConfig

URL = "http://127.0.0.1:8086"
SECRET = {"env": "INFLUX_TEST_SECRET"}


@pytest.fixture(autouse=True)
def secret(monkeypatch):
    monkeypatch.setenv("INFLUX_TEST_SECRET", "s3cret")


def test_a_token_reaches_the_settings_and_is_never_shown():
    settings = InfluxConfig(url=URL, org="uw", token=SECRET).settings()
    assert (settings.url, settings.database, settings.token) == (URL, "groundwatch", "s3cret")
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"url": "127.0.0.1:8086"}, "valid URL"),
        ({"url": "http://hub:s3cret@127.0.0.1"}, "only the server's address"),
        ({"token": "s3cret"}, "stays out of this file"),
        ({"token": SECRET, "username": "hub"}, "not both"),
        ({"username": "hub"}, "go together"),
        ({"org": "uw"}, "needs token"),
        ({"ca_file": "absent.pem"}, "absent.pem is not a file"),
    ],
)
def test_a_mistake_is_named_without_the_secret(keys, cause):
    with pytest.raises(ValidationError, match=cause) as error:
        InfluxConfig.model_validate({"url": URL, **keys})
    assert "s3cret" not in str(error.value)
