import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.daemons import get, running
from tests.parts import free_port, wait_for

CHECKOUT = Path(__file__).parents[1]


def output(*words, cwd):
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_and_analyze_run_when_installed_outside_the_checkout(tmp_path, source):
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        output(*pip, "wheel", *offline, CHECKOUT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    # Dependencies come from the test environment. Its .pth file for the checkout is not read.
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    output(python, "-m", "pip", "install", "--ignore-installed", *offline, package, cwd=tmp_path)
    assert str(site) in output(python, "-c", "import groundwatch; print(groundwatch.__file__)", cwd=tmp_path)

    (tmp_path / "floor.txt").write_text("\n".join(f"{n / 500} {n % 8}" for n in range(10_000)))
    flags = ("--quantity", "velocity", "--sensitivity", "1e6", "--building", "wilcox")
    assert "Wilcox Hall threshold" in output(
        tmp_path / "env/bin/groundwatch", "analyze", "floor.txt", *flags, cwd=tmp_path
    )
    port = free_port()
    with running("demo", "--port", port, python=python, cwd=tmp_path):
        assert wait_for(lambda: get(port, "events", verdict="exceeds").get("events"), "an exceedance")
