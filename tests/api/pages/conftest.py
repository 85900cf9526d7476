import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api.pages.visitor import Visitor
from tests.support.parts import program

PATIENCE_MS = 90_000
_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run")


# Playwright holds the thread's event loop, which later modules' asynchronous tests need.
@pytest.fixture(scope="module")
def chromium():
    path = program("chromium", "chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_QUIET, "--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """Opens a page of the hub that a client talks to. Anything amiss in the browser fails the test."""
    visitors = []

    def open_page(client, path, *, token=None, width=1280):
        # The browser is far from the site, so that a time in its own zone would show.
        context = chromium.new_context(viewport={"width": width, "height": 800}, timezone_id="Asia/Tokyo")
        context.set_default_timeout(PATIENCE_MS)
        visitors.append(visitor := Visitor(context, str(client.base_url).rstrip("/")))
        if token:
            context.request.post(f"{visitor.origin}/api/v1/session", data={"token": token})
        return visitor.open(path)

    yield open_page
    troubles = [trouble for visitor in visitors for trouble in visitor.troubles]
    for visitor in visitors:
        visitor.page.context.close()
    assert troubles == []
