"""Comments, help texts and messages send their readers to pages of the manual."""

import re
import subprocess

from tests.support.manual import CHECKOUT


def test_every_page_that_the_source_names_exists():
    # The release's fixtures stay as they were written.
    words = ["git", "grep", "-IE", r"docs/[a-z/-]+\.md", "--", ":!tests/release/v1"]
    found = subprocess.run(words, cwd=CHECKOUT, check=True, capture_output=True, encoding="utf-8").stdout
    named = {
        (line.partition(":")[0], page)
        for line in found.splitlines()
        for page in re.findall(r"docs/[a-z/-]+\.md", line)
    }
    assert len(named) > 10
    assert {(file, page) for file, page in named if not (CHECKOUT / page).is_file()} == set()
