"""The manual's pages, and the examples in them."""

import re
import shlex
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
DOCS = CHECKOUT / "docs"
PAGES = sorted(
    [
        *CHECKOUT.glob("*.md"),
        *(page for name in ("docs", "deploy", "tests") for page in (CHECKOUT / name).rglob("*.md")),
    ]
)
FENCE = re.compile(r"^```(.*?)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def name_of(page):
    return page.relative_to(CHECKOUT).as_posix()


def blocks(page, language):
    """The text of each block whose fence is marked just so. `page` may be relative to docs/."""
    return [text for mark, text in FENCE.findall((DOCS / page).read_text("utf-8")) if mark == language]


def commands(page):
    """Each shell command as (words, is_manual). A block fenced as `sh manual` can't be run by a test."""
    for mark, text in FENCE.findall((DOCS / page).read_text("utf-8")):
        if mark in ("sh", "sh manual"):
            for line in text.replace("\\\n", "").splitlines():
                yield shlex.split(line, comments=True), mark == "sh manual"
