"""Runs the commands of docs/tutorial.md as they are printed, and checks what the page says of them."""

import json
import re
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest

from groundwatch.inputs.site import load_site
from tests.support.daemons import running
from tests.support.manual import DOCS, blocks, commands
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

PAGE = DOCS / "tutorial.md"


def test_the_tutorial_leads_from_hammer_hits_to_a_monitored_building(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    port, printed = free_port(), {}
    (config,) = blocks(PAGE, "toml")
    config = config.replace("8000", str(port)).replace(":5555", f":{free_port()}")

    def exceedances():
        with suppress(httpx.TransportError):
            return hub.get("/api/v1/events?building=optics&verdict=exceeds").json()["events"]

    with ExitStack() as daemons, httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as hub:
        for line, _ in commands(PAGE):
            match line:
                case ["groundwatch", "simulate", *words]:
                    assert cli("simulate", *words)[0] == 0
                case ["cd", folder]:
                    monkeypatch.chdir(folder)
                case ["groundwatch", "serve", name]:
                    Path(name).write_text(config, encoding="utf-8")
                    daemons.enter_context(running("serve", name))
                case ["groundwatch", "acquire", name]:
                    daemons.enter_context(running("acquire", name))
                    event = wait_for(exceedances, "an exceedance", timeout_s=200)[0]
                case ["groundwatch", "predict", step, *words]:
                    code, out, err = cli("predict", step, *words)
                    assert code == 0, err
                    printed[step] = out
                    if "--data-dir" in words:
                        from_record = json.loads(cli("predict", step, *words, "--json")[1])
                case _:
                    pytest.fail(f"the test can't run {line!r}")

    assert "Hits used: 38 of 40" in printed["mobility"]
    assert "optics: measured" in printed["soil"]
    assert "imaging: calibrated model" in printed["soil"]
    plots = re.findall(r"--plot (\S+)", PAGE.read_text("utf-8"))
    assert [Path(name).read_bytes()[:4] for name in plots] == [b"\x89PNG"] * 6

    site = load_site(Path("site"), {})
    assert site.force_density.fdl_db["standard"][30][80] == pytest.approx(44.5, abs=1)
    assert site.predicted_vdb("optics", 30)[80] == pytest.approx(42 + 9, abs=1)
    assert max(site.predicted_vdb("imaging", 30).values()) < 42 - 15
    band = event["bands_hz"].index(80)
    assert event["predicted_vdb"][band] == pytest.approx(site.predicted_vdb("optics", 30)[80], abs=0.1)
    assert event["train_vdb"][band] == pytest.approx(event["predicted_vdb"][band], abs=2)
    assert from_record["speeds"][0]["fdl_db"][from_record["bands_hz"].index(80)] == pytest.approx(
        44.5, abs=1.5
    )
