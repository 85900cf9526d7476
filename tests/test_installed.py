"""The product as a user installs it: outside the checkout, and beside scripts with common names."""

import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

from tests.support.daemons import get, running
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]


def output(*words, cwd):
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def earlier_installs():
    return []


@pytest.fixture(scope="module", params=["wheel", "git"])
def python(request, tmp_path_factory, earlier_installs):
    folder = tmp_path_factory.mktemp("installed")
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    package = f"git+{CHECKOUT.as_uri()}"
    if request.param == "wheel":
        output(*pip, "wheel", *offline, CHECKOUT, cwd=folder)
        (package,) = folder.glob("*.whl")
    venv.create(folder / "env")
    python = folder / "env/bin/python"
    # Dependencies come from the test environment. Its .pth file for the checkout is not read.
    (site,) = folder.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    output(python, "-m", "pip", "install", "--ignore-installed", *offline, package, cwd=folder)
    assert str(site) in output(python, "-c", "import groundwatch; print(groundwatch.__file__)", cwd=folder)
    # Only the first install has numba compile its loops. numba checks the copies against the source's hash.
    for earlier in earlier_installs:
        for cached in earlier.rglob("*.nb[ic]"):
            if (copy := site / cached.relative_to(earlier)).parent.is_dir():
                shutil.copy(cached, copy)
    earlier_installs.append(site)
    return python


@pytest.fixture
def scripts(tmp_path):
    for name in ("analysis", "api", "predict", "storage", "simulators", "core", "monitor", "reports"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the user\\'s {name}.py was imported')")
    return tmp_path


def examples(page):
    return re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs" / page).read_text("utf-8"), re.S)


def first_line(python, folder, script):
    """Some examples listen for ever."""
    (folder / "example.py").write_text(script)
    with subprocess.Popen([python, "-u", "example.py"], cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        try:
            return run.stdout.readline()
        finally:
            run.kill()


def test_every_example_of_the_manual_is_run_here():
    counts = {page.name: len(examples(page)) for page in (CHECKOUT / "docs").rglob("*.md")}
    assert {name: count for name, count in counts.items() if count} == {
        "analyze.md": 1,
        "api.md": 2,
        "line.md": 1,
        "storage.md": 1,
    }


def test_a_file_is_analysed_beside_a_users_scripts(python, scripts):
    (example,) = examples("analyze.md")
    (scripts / "example.py").write_text(f"{example}print(len(levels), 'bands')")
    assert "20 bands" in output(python, "example.py", cwd=scripts)

    (scripts / "floor.txt").write_text("\n".join(f"{n / 500} {n % 8}" for n in range(10_000)))
    flags = ("--quantity", "velocity", "--sensitivity", "1e6", "--building", "wilcox")
    printed = output(python.with_name("groundwatch"), "analyze", "floor.txt", *flags, cwd=scripts)
    assert "Wilcox Hall threshold" in printed


def test_the_manuals_examples_run_on_the_demo_beside_a_users_scripts(python, scripts):
    port = free_port()
    with running("demo", "--port", port, "--speed", 60, "--data-dir", "data", python=python, cwd=scripts):
        event = wait_for(lambda: get(port, "events", verdict="exceeds").get("events"), "an exceedance")[0]
        feed = tomllib.loads((scripts / "data/demo.toml").read_text("utf-8"))["line"]["feed"]

        def printed(example):
            here = example.replace(":8000", f":{port}").replace("tcp://127.0.0.1:5556", feed)
            return first_line(python, scripts, here.replace("2026-05-28T20:26:00", event["start"]))

        stream, client = examples("api.md")
        assert printed(stream).startswith("pause at 20")
        assert printed(*examples("line.md")).startswith("Pause at 20")
        (archive,) = examples("storage.md")
        assert printed(f"{archive}print(stream[0].stats.sampling_rate)") == "1000.0\n"
        (scripts / "example.py").write_text(client.replace(":8000", f":{port}"))
        assert output(python, "example.py", cwd=scripts)
        assert (scripts / "train.mseed").stat().st_size


@pytest.mark.parametrize("name", ["hammer", "shake", "seedlink"])
def test_the_simulators_keep_their_own_commands(python, tmp_path, name):
    assert "--seed" in output(python, "-m", f"simulators.{name}", "--help", cwd=tmp_path)
