"""What `groundwatch` exported is still called in the same way, and gives the same attributes."""

from zoneinfo import ZoneInfo

import pytest

from groundwatch import Sensor, channel_setup
from tests.release.files import recorded
from tests.release.promises import broken_promises
from tests.release.python_names import exported_names
from tests.release.values import plain

SETUP_FIELDS = recorded("interfaces/channel_setup_fields.json")
SENSOR = Sensor("velocity", 1.0)


def test_exported_names_keep_their_arguments_and_attributes():
    assert broken_promises(recorded("interfaces/python.json"), exported_names()) == []


@pytest.mark.parametrize("field", SETUP_FIELDS)
def test_a_field_of_channel_setup_keeps_its_default(field):
    assert plain(getattr(channel_setup("floor", SENSOR, None), field)) == SETUP_FIELDS[field]


@pytest.mark.parametrize("field", SETUP_FIELDS)
def test_channel_setup_takes_a_field_by_name(field):
    value = {
        "vertical": False,
        "range_hz": (4.0, 80.0),
        "window_s": 12.0,
        "zone": ZoneInfo("Europe/Zurich"),
        "place": channel_setup("floor", SENSOR, "chemistry").place,
        "sentinel": True,
    }[field]
    assert getattr(channel_setup("floor", SENSOR, "wilcox", **{field: value}), field) == value
