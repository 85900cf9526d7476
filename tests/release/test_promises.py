"""The comparisons pass additions and fail anything else."""

import pytest

from tests.release.promises import broken_promises, losses

FLAG = {"required": False, "choices": ["a", "b"], "default": "a", "position": 1, "gives": ["string"]}
RELEASE = {"run": {}, "run > --mode": FLAG}


@pytest.mark.parametrize(
    "change",
    [
        {"run > --new": {"required": False}},
        {"run > --mode": FLAG | {"choices": ["a", "b", "c"]}},
        {"walk": {}, "walk > --far": {"required": True}},
    ],
)
def test_an_addition_passes(change):
    assert broken_promises(RELEASE, RELEASE | change) == []


@pytest.mark.parametrize(
    "change",
    [
        {"required": True},
        {"choices": ["a"]},
        {"default": "b"},
        {"position": 2},
        {"gives": ["null", "string"]},
    ],
)
def test_a_change_fails(change):
    assert broken_promises(RELEASE, RELEASE | {"run > --mode": FLAG | change})


def test_a_removal_fails():
    assert broken_promises(RELEASE, {"run": {}}) == ["run > --mode is gone"]


def test_a_new_requirement_fails():
    assert broken_promises(RELEASE, RELEASE | {"run > --new": {"required": True}})


def test_a_value_may_gain_keys():
    assert losses({"rows": [{"id": 1}]}, {"rows": [{"id": 1, "new": 2}]}) == []


@pytest.mark.parametrize("rows", [[], [{}], [{"id": 2}], [{"id": "1"}], [{"id": True}], None])
def test_a_value_may_lose_nothing(rows):
    assert losses({"rows": [{"id": 1}]}, {"rows": rows})
