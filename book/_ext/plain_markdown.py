"""Make pages of the plain Markdown that JupyterLab shows: links, figures, names and solutions."""

from __future__ import annotations

import inspect
import pkgutil
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

FIGURE = re.compile(r"^!\[(.+)\]\((\S+)\)\n\n((?:> .*\n)+)", re.MULTILINE)
NAME = re.compile(r"^- `([\w.]+)(\(.*?\))?`(.*)", re.MULTILINE)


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
    if page == "reference/api":
        source[0] = NAME.sub(_documented, source[0])


def _documented(item: re.Match[str]) -> str:
    """Turn an item of a list of names into the directive that prints its documentation.

    After the name may come ", with" and the members to show, or ": " and what a constant holds.
    """
    name, signature, rest = item[1], item[2] or "", item[3]
    path = f"railsched.{name}"
    thing = pkgutil.resolve_name(path)
    module, _, short = path.rpartition(".")
    if rest.startswith(":"):
        directive = f".. py:data:: {short}\n\n  {rest[1:]}"
    elif inspect.ismodule(thing):
        directive = f".. automodule:: {path}"
    elif inspect.isclass(thing):
        kind = "exception" if issubclass(thing, Exception) else "class"
        directive = f".. auto{kind}:: {short}{signature}"
    else:
        directive = f".. autofunction:: {short}"
    if rest.startswith(", with"):
        directive += "\n   :members: " + ", ".join(re.findall(r"`(\w+)`", rest))
    return f"```{{eval-rst}}\n.. currentmodule:: {module}\n\n{directive}\n```"


def fold_solutions(app: Sphinx, tree: nodes.document) -> None:
    """Fold what stands under each heading "Solution", as JupyterLab does."""
    for section in list(tree.findall(nodes.section)):
        title, *body = section.children
        if title.astext() == "Solution":
            start = "<details><summary>Solution</summary>"
            ends = [nodes.raw("", html, format="html") for html in (start, "</details>")]
            folded = nodes.container("", ends[0], *body, ends[1], classes=["solution"])
            section.parent.replace(section, folded)


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks; solutions are folded before a page's headings are collected."""
    app.connect("source-read", adapt)
    app.connect("doctree-read", fold_solutions, priority=100)
    return {"parallel_read_safe": True}
