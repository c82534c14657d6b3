"""Links as they are written, which JupyterLab follows as they stand and the build resolves."""

import functools
import re

import nbformat
import pytest
from markdown_it import MarkdownIt

from tests.book.driver import ROOT

PAGES = [*ROOT.glob("book/*.md"), *ROOT.glob("book/reference/*.md")]
SOURCES = sorted([*PAGES, *ROOT.glob("notebooks/*.ipynb")])


@functools.cache
def tokens(path):
    if path.suffix == ".md":
        text = path.read_text(encoding="utf-8")
    else:
        cells = nbformat.read(path, 4).cells
        text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return MarkdownIt().enable("table").parse(text)


def anchors(path):
    """JupyterLab's address for a heading is its text, with hyphens for spaces."""
    found = tokens(path)
    headings = [found[k + 1] for k, token in enumerate(found) if token.type == "heading_open"]
    return ["".join(part.content for part in h.children).replace(" ", "-") for h in headings]


def fault(path, link):
    name, _, anchor = link.partition("#")
    target = (path.parent / name).resolve() if name else path
    if target not in SOURCES:
        return f"{link}: no such page or lesson"
    if anchor and anchors(target).count(anchor) != 1:
        return f"{link}: must name exactly one of {', '.join(anchors(target))}"
    return None


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_every_link_names_a_file_and_a_heading_of_it(path):
    parts = [part for token in tokens(path) for part in token.children or []]
    links = [part.attrs["href"] for part in parts if part.type == "link_open"]
    faults = [fault(path, link) for link in links if not re.match(r"https?:", link)]
    assert not any(faults), "\n".join(filter(None, faults))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_a_page_has_no_syntax_that_only_the_build_knows(path):
    for token in tokens(path):
        assert not token.info.startswith("{")
        if token.type == "inline":
            assert not re.search(r"^:::|^\(\S+\)=$|(?<![`\w])\{[a-z:]+\}`", token.content, re.M)
