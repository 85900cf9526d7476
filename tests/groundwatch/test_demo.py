from playwright.sync_api import sync_playwright

from tests.daemons import get, mail_text, running
from tests.parts import free_port, program, wait_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def test_the_demo_shows_an_exceedance_on_its_page_mails_it_and_carries_on(tmp_path):
    chromium, port = program("chromium", "chromium"), free_port()
    command = ("demo", "--port", port, "--data-dir", tmp_path)
    with running(*command) as demo, sync_playwright() as playwright:
        wait_for(lambda: "Wilcox Hall" in mail_text(tmp_path / "mail"), "the mail")
        page, errors = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(), []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector("#live .bars", state="attached")
        assert "exceeds by" in page.inner_text("#events")
        assert page.locator("#channel option").count() == 5
        assert errors == []
        first = get(port, "events", limit=1)
        assert get(port, "events", cursor=first["next_cursor"])["events"][0]["id"] != first["events"][0]["id"]
    assert demo.returncode == 0
    with running(*command):
        assert (
            wait_for(lambda: get(port, f"events/{first['events'][0]['id']}"), "the hub") == first["events"][0]
        )
