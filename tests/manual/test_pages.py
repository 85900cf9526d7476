"""What can be checked of every page without running it: links, command lines and configuration."""

import argparse
import re
import tomllib
from pathlib import PurePath

import pytest

from groundwatch.acquisition.link.keys import new_secret_key
from groundwatch.cli import main
from groundwatch.config.root import checked_config
from groundwatch.config.section import ConfigSection
from tests.support.manual import CHECKOUT, DOCS, FENCE, PAGES, blocks, commands, name_of


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    """Each relative link or picture as (file, anchor)."""
    for target in re.findall(r"\]\(([^)]*)\)", prose(page)):
        if not re.match(r"https?:|mailto:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [
        (file, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_picture_and_anchor_leads_somewhere(page):
    assert broken_links(page) == []


def test_a_missing_page_picture_or_anchor_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "## 1. What now?\n[a](#1-what-now) [b](page.md#gone) ![c](gone.png)\n```sh\n# gone\n```\n"
    )
    assert broken_links(page) == [(page, "gone"), (tmp_path / "gone.png", "")]


def test_the_readme_leads_to_every_page():
    assert set(DOCS.rglob("*.md")) - {file for file, _ in links(CHECKOUT / "README.md")} == set()


def test_every_picture_is_shown():
    assert set(DOCS.rglob("*.png")) - {file for page in PAGES for file, _ in links(page)} == set()


@pytest.mark.parametrize(
    "words",
    [words[1:] for page in PAGES for words, _ in commands(page) if words[0] in ("groundwatch", "gw")],
    ids=lambda words: words[0],
)
def test_the_argument_parser_accepts_every_command(words, monkeypatch):
    parse, parsed = argparse.ArgumentParser.parse_args, []

    def parse_only(parser, words):
        parsed.append(parse(parser, words))
        return argparse.Namespace(run=lambda _: 0)

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_only)
    assert main(words) == 0
    assert len(parsed) == 1


@pytest.mark.parametrize(
    "example", [pytest.param(each, id=name_of(page)) for page in PAGES for each in blocks(page, "toml")]
)
def test_every_configuration_example_is_valid(example, tmp_path, monkeypatch):
    for name in re.findall(r'env = "(\w+)"', example):
        monkeypatch.setenv(name, "a-secret-from-the-environment")
    for name in re.findall(r'file = "(.+?)"', example):
        secret = {".key": new_secret_key(), ".url": "https://example.org/"}.get(PurePath(name).suffix)
        (tmp_path / name).write_text(secret or f"the-secret-in-{name}")
    tables = tomllib.loads(example)
    if "reports" in tables:
        tables["mail"] = {"sender": "hub@example.edu", "recipients": ["operator@example.edu"]}
    assert checked_config(tables, "the example", tmp_path).model_fields_set == set(tables)


def sections(section=ConfigSection):
    for each in section.__subclasses__():
        yield each
        yield from sections(each)


def test_every_configuration_key_is_in_the_manual():
    text = "\n".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    named = set(re.findall(r"`\[*(\w+)\]*`", text)) | set(
        re.findall(r"(\w+)(?: = |\]\]?$)", text, re.MULTILINE)
    )
    keys = {key for section in sections() for key in section.model_fields}
    assert "public_url" in keys
    assert keys - named == set()
