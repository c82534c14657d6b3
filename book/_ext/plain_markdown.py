"""Make pages of the plain Markdown that JupyterLab shows: its links, figures and solutions."""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

FIGURE = re.compile(r"^!\[(.+)\]\((\S+)\)\n\n((?:> .*\n)+)", re.MULTILINE)


def anchor(heading: str) -> str:
    """Return a heading's address in JupyterLab, which keeps capitals and punctuation."""
    return heading.replace(" ", "-")


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Point a page's links at the copies of the lessons, and join pictures to their captions."""

    def figure(found: re.Match[str]) -> str:
        caption = re.sub(r"(?m)^> ", "", found[3])
        return f"```{{figure}} {found[2]}\n:alt: {found[1]}\n\n{caption}```\n"

    if not page.startswith("notebooks/"):
        source[0] = FIGURE.sub(figure, source[0].replace("../notebooks/", "notebooks/"))


def fold_solutions(app: Sphinx, tree: nodes.document) -> None:
    """Fold what stands under each heading "Solution", as JupyterLab does."""
    for section in list(tree.findall(nodes.section)):
        title, *body = section.children
        if title.astext() == "Solution":
            start = '<details class="solution"><summary>Solution</summary>'
            ends = [nodes.raw("", html, format="html") for html in (start, "</details>")]
            section.parent.replace(section, [ends[0], *body, ends[1]])


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks; solutions are folded before a page's headings are collected."""
    app.connect("source-read", adapt)
    app.connect("doctree-read", fold_solutions, priority=100)
    return {"parallel_read_safe": True}
