import json

import pytest


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def predict(cli):
    """Runs a `predict` command line that must succeed, and gives its JSON."""

    def run(line, *paths):
        code, out, err = cli("predict", *line.split(), *paths, "--json")
        assert code == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def refusal(cli):
    """Runs a `predict` command line that must be refused, and gives the message."""

    def run(line):
        code, out, err = cli("predict", *line.split())
        assert (code, out) == (2, "")
        return err

    return run
