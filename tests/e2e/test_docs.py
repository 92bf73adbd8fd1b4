"""What the manual points at exists: pages, headings, files and tests."""

import fnmatch
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))

every_page = pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def links_in(text):
    return [link for link in re.findall(r"\]\(([^)]+)\)", text) if "://" not in link]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def names_of_tests():
    for file in (ROOT / "tests").rglob("*.cpp"):
        source = file.read_text("utf-8")
        yield from map(".".join, re.findall(r"^TEST\w*\(\s*(\w+),\s*(\w+)\)", source, re.M))
        if "Cell" in source:
            yield from map("_on_".join, re.findall(r'\{"(\w+)",\s*"(\w+)",', source))
    for file in (ROOT / "tests/e2e").glob("test_*.py"):
        yield f"e2e/{file.name}"
        yield from re.findall(r"^def (test_\w+)", file.read_text("utf-8"), re.M)


@every_page
def test_links_and_anchors_resolve(page):
    assert [link for link in links_in(prose_of(page)) if not resolves(page, link)] == []


@every_page
def test_named_files_exist(page):
    paths = re.findall(r"`((?:bench|control|dataplane|include|tests|tools)/[\w./-]+)",
                       prose_of(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page_once():
    table = prose_of(README).partition("## Manual")[2].partition("\n## ")[0]
    assert sorted(ROOT / link for link in links_in(table)) == PAGES


def test_conformance_cites_tests_that_exist():
    cited = re.findall(r"`([A-Z]\w+\.[\w*]+|test_\w+|e2e/[\w.]+|(?!state_on_input)\w+_on_\w+)`",
                       prose_of(ROOT / "docs/conformance.md"))
    names = list(names_of_tests())
    assert cited
    assert [name for name in cited if not fnmatch.filter(names, name)] == []
