"""What holds for every page."""

import pytest
from playwright.sync_api import expect

from groundwatch.api.pages import PAGES
from tests.support.made_events import made_event, made_run
from tests.support.records import OPERATOR_TOKEN

pytestmark = pytest.mark.slow

IDS = {"buildings": "wilcox", "channels": "south.z", "events": made_event().id, "runs": made_run().id}
PATHS = [path.format(id=IDS.get(path.split("/")[1])) for path in PAGES]

UNNAMED = """() => [...document.querySelectorAll("input, select, textarea, button, a[href]")]
    .filter((each) => !(each.labels?.length || each.ariaLabel || each.textContent.trim()))
    .map((each) => each.outerHTML)"""


def test_every_page_fits_a_phone_and_names_its_controls(visit, filled):
    user = visit(filled, "/", token=OPERATOR_TOKEN, width=375)
    for path in PATHS:
        user.go(path)
        expect(user.page.get_by_role("heading", level=1)).to_have_count(1)
        expect(user.main.get_by_role("alert")).to_have_count(0)
        assert user.page.evaluate("document.documentElement.scrollWidth") == 375, path
        assert user.page.evaluate(UNNAMED) == [], path
        assert not {"undefined", "null", "NaN", "false"} & set(user.main.inner_text().split()), path
    user.press("Menu").press("Health", "link")
    expect(user.page).to_have_title("Health · groundwatch")
    expect(user.page.get_by_role("navigation", name="Pages")).to_be_hidden()


def test_every_page_of_a_new_hub_is_empty_and_not_broken(visit, client):
    user = visit(client, "/")
    expect(user.tile("Buildings over a limit")).to_contain_text("–")
    for path in (each for each in PATHS if not each.startswith(("/events/", "/runs/"))):
        expect(user.go(path).main.get_by_role("alert")).to_have_count(0)


def test_the_keyboard_alone_gets_to_a_filtered_list(visit, filled):
    user = visit(filled, "/events")
    # Skip to the content, and pass the two buttons of its heading and the building.
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Tab", "End", "ArrowUp"):
        user.page.keyboard.press(key)
    user.page.get_by_role("button", name="Apply").press("Enter")
    expect(user.rows("Events")).to_contain_text(["Other disturbance"])
    expect(user.page.get_by_role("button", name="Apply")).to_be_focused()


@pytest.mark.parametrize("path", PATHS)
def test_a_page_may_load_only_from_the_hub(filled, path):
    reply = filled.get(path)
    policy = dict(each.split(maxsplit=1) for each in reply.headers["content-security-policy"].split("; "))
    assert (policy["default-src"], policy.get("script-src")) == ("'self'", None)
    script = reply.url.join(reply.text.partition('type="module" src="')[2].partition('"')[0])
    assert filled.get(script).headers["content-type"].startswith("text/javascript")
