"""The product as a user installs it: outside the checkout, and beside scripts with common names."""

import re
import shutil
import subprocess
import sys
import sysconfig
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


def test_the_manuals_example_and_the_commands_run_beside_a_users_scripts(python, scripts):
    (example,) = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs/analyze.md").read_text("utf-8"), re.S)
    (scripts / "example.py").write_text(f"{example}print(len(levels), 'bands')")
    assert "20 bands" in output(python, "example.py", cwd=scripts)

    (scripts / "floor.txt").write_text("\n".join(f"{n / 500} {n % 8}" for n in range(10_000)))
    flags = ("--quantity", "velocity", "--sensitivity", "1e6", "--building", "wilcox")
    printed = output(python.with_name("groundwatch"), "analyze", "floor.txt", *flags, cwd=scripts)
    assert "Wilcox Hall threshold" in printed

    port = free_port()
    with running("demo", "--port", port, python=python, cwd=scripts):
        assert wait_for(lambda: get(port, "events", verdict="exceeds").get("events"), "an exceedance")


@pytest.mark.parametrize("name", ["hammer", "shake", "seedlink"])
def test_the_simulators_keep_their_own_commands(python, tmp_path, name):
    assert "--seed" in output(python, "-m", f"simulators.{name}", "--help", cwd=tmp_path)
