"""The API against its own description, and that description in a browser."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.made_events import made_event, made_run
from tests.support.parts import program
from tests.support.records import OPERATOR_TOKEN, fill

pytestmark = pytest.mark.slow


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(hub, client, tmp_path):
    fill(hub, hours=1)
    # Left to chance, nearly every request would end at "no such building".
    known = {
        "building": "wilcox",
        "channel": "wilcox.z",
        "event_id": made_event().id,
        "run_id": made_run().id,
        "start": "2026-05-28T20:26:00Z",
        "end": "2026-05-28T20:27:00Z",
    }
    lines = [f"[dictionaries.{name}]\nvalues = ['{value}']" for name, value in known.items()]
    lines += ["[parameters]", *(f"{name} = {{ dictionary = '{name}', probability = 0.8 }}" for name in known)]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines))
    options = {
        "--checks": "not_a_server_error,response_schema_conformance",
        "--phases": "fuzzing",
        "--max-examples": "5",
        "--seed": "1",
        "--suppress-health-check": "all",
        "--header": f"Authorization: Bearer {OPERATOR_TOKEN}",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{client.base_url}/openapi.json"]
    words = [word for pair in options.items() for word in pair]
    done = subprocess.run([*command, *words], cwd=tmp_path, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0 and "passed" in done.stdout, done.stdout + done.stderr


def test_the_reference_works_with_nothing_from_elsewhere(filled):
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-first-run",
    ]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=program("chromium", "chromium"), args=quiet
        ).new_page()
        trouble = []
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.route(
            lambda url: not url.startswith(f"{filled.base_url}/"),
            lambda route: (trouble.append(route.request.url), route.abort()),
        )
        page.goto(f"{filled.base_url}/docs", timeout=90_000)
        page.locator("[data-path='/api/v1/campus']").click(timeout=90_000)
        page.get_by_role("button", name="Try it out").click(timeout=90_000)
        page.get_by_role("button", name="Execute").click(timeout=90_000)
        expect(page.locator(".live-responses-table")).to_contain_text("Wilcox Hall", timeout=90_000)
        assert trouble == []
