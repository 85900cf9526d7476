import base64
import hashlib
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.storage.damage import ENCOUNTERS
from groundwatch.storage.documents import is_intact
from groundwatch.storage.packing import frame
from groundwatch.storage.packing.frame import pack, unpack
from groundwatch.storage.results.events import EVENTS
from tests.support.made_events import made_event

FORMAT_1 = base64.b64decode(
    "AS/W17Bg0AnNBQDjhAqOmNExtT0uLoikqzm3X2aWZqVii8eohzwe2MjLVlnuyOxchUuq5Oa7Gk0y/JTCzjLgR1qS9Od0HJ/9lZEP"
    "28p8+mShlIVPlEP0mpVAldEbn+UtViBNK+EylocQcJ27QkJgQRefj2SQw2gHoGvEqZfaNB9G2qIYoZ38cTDUi4XPqyLQjNZU+8R0"
    "WZzODHPUBhKa6qxKc+HV2cncRJ/3ycAAxrstEC0niizVcU6AUqcHh8/bJI7CTGlsIP2RO20hcyyfVi1iu93fOnrhOTS566W/pH8u"
    "ZhnPBa0Vku0nZxX6xlcqEIRtKQE7V/MiY4sb7WhrRYsJbZHZB0Mc7nmHbiieZXl2onzCCH2bmpUiZP2z/8EhsFhwEVVT0rSLkJCX"
    "uIYlBOF8zBTK+GODFBpKNsZcPgw1Bphs7DPrzvCTbwHGWq5SK54fRHvrd4w6BtxF9+n4A4mxTgbIHLFGNQvTTBcTNckR+AW7QPOO"
    "Fen+2CM6SspHbLBR48fDu1WatA+jwGqoHO20DrYZ1WJKONXAZCCzcfRqcXZPq2kU4EkJzQFx8IQLOOMPn5yRg4h5eMX6d7zPpQxt"
    "EtEnh1p5YuD//wxNmazQ74D96fGh3QPkajtnZ46WuaHaALOt3WsFAtxgBv4FeG+6NUroTatB4QXKIDWMIrxn5/9weG7dIzcOvI5w"
    "EImPk2VDRt0ZFRcsmJvckhPLGcKGLAGCtFzayUQfAgQI0DYv7AI/dth8VbGc+ZA+9DgHAPQDACkXOx0ZJbOD517HTuQ3CZU+uzdA"
    "BsAjE3gEFgE="
)
"""A simulated train at Wilcox Hall, with every kind of spectrum. Never regenerate it: records hold such."""
ITS_JSON_SHA256 = "cc8cb5b7b77f4bb0546541c2147e119676015a0554a92b230a6ed516a8b2554e"
DICTIONARY_SHA256 = "fddfd6604e78d71af7b52a4478ab353836a448719fcc1719b9fbac542fb50609"

KEYS = ["measured_vdb", "ambient_vdb", "train_vdb", "upper_vdb", "limit_vdb", "excess_db", "unknown_vdb"]
ODD = ["null", "-0.0", "NaN", "-Infinity", "1e-7", "1.50", "01.5", "7", "1000.0", "0.0001", "1.", "-", '"x"']
ROUNDED = st.builds(lambda value, digits: repr(round(value, digits)), st.floats(-999, 999), st.integers(0, 3))
SPECTRA = st.lists(ROUNDED | st.just("null"), max_size=70) | st.lists(
    ROUNDED | st.sampled_from(ODD), max_size=4
)


def test_what_format_1_stored_is_still_read():
    assert hashlib.sha256(unpack(FORMAT_1)).hexdigest() == ITS_JSON_SHA256


def test_the_dictionary_is_unchanged():
    dictionary = Path(frame.__file__).with_name("dictionary_1.zstd").read_bytes()
    assert hashlib.sha256(dictionary).hexdigest() == DICTIONARY_SHA256


def test_a_train_takes_under_a_sixth_of_its_json():
    text = unpack(FORMAT_1)
    assert len(pack(text)) < len(text) / 6


@settings(deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(KEYS), SPECTRA), max_size=8))
def test_any_list_comes_back_byte_for_byte(spectra):
    members = [f'"{key}":[{",".join(values)}]' for key, values in spectra]
    text = ("{" + ",".join([*members, '"confirmed":true']) + "}").encode()
    assert unpack(pack(text)) == text


def test_an_event_with_unusual_levels_and_words_comes_back_bit_for_bit():
    levels = (math.nan, math.inf, -0.0, 1 / 3, None, *made_event().measured_vdb[5:])
    event = made_event(lower_vdb=levels, upper_vdb=(-0.0, -0.01) * 10, reason='"train_vdb":[1.0] \x01\x02')
    assert repr(EVENTS.load(EVENTS.dump(event))) == repr(event)


@pytest.mark.parametrize("spoil", ["flipped", "cut"])
def test_damage_anywhere_is_noticed(spoil):
    before = ENCOUNTERS.count
    for place in range(len(FORMAT_1)):
        rest = bytes([FORMAT_1[place] ^ 1 << place % 8]) + FORMAT_1[place + 1 :]
        damaged = FORMAT_1[:place] + rest * (spoil == "flipped")
        assert not is_intact(damaged)
        assert EVENTS.load(damaged) is None
    assert ENCOUNTERS.count == before + len(FORMAT_1)
