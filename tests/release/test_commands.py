"""Every command, flag and `--json` key of the release is still offered."""

import pytest

from groundwatch.cli import main
from tests.release.files import recorded
from tests.release.flags import commands, module_flags
from tests.release.json_output import comparable, keys_of, printed_json
from tests.release.promises import broken_promises
from tests.release.served_hub import write_configuration

MODULES, JSON_KEYS = recorded("interfaces/modules.json"), recorded("interfaces/json.json")
# Whether these hold anything is up to the search for trains.
FOUND_BY_SEARCH = ("runs", "approaches", "estimates", "own_window", "peaks")


def test_every_command_takes_its_flags():
    assert broken_promises(recorded("interfaces/commands.json"), commands(main)) == []


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES)
def test_a_documented_module_takes_its_flags(module):
    assert broken_promises(MODULES[module], module_flags(module)) == []


@pytest.mark.slow
@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_has_its_keys(shared_folder, line):
    write_configuration(shared_folder)
    today = keys_of(printed_json(main, line, shared_folder))
    assert broken_promises(comparable(JSON_KEYS[line], today, FOUND_BY_SEARCH), today) == []
