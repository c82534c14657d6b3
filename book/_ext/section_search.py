"""Index the book by section, for ``searchtools.js``, which takes the place of Sphinx's search.

Sphinx ranks whole pages and quotes whatever text they hold. Here a hit is a section, a snippet
is its prose, and the glossary says which section teaches a term.
"""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from pylatexenc.latex2text import LatexNodes2Text
from sphinx import addnodes
from sphinx.application import Sphinx

#: What has an address of its own: a section, or an entry of the Python interface.
PLACES = (nodes.section, addnodes.desc)


def write_index(app: Sphinx, failure: Exception | None) -> None:
    """Write every section of every page beside the script that searches them."""
    if failure or app.builder.format != "html":
        return
    taught, sections = _taught(app), []
    for page in sorted(app.env.found_docs):
        for place in app.env.get_doctree(page).findall(lambda node: isinstance(node, PLACES)):
            heading = place[0]
            if isinstance(place, nodes.section):
                name, ids = _text(heading), place["ids"]
            else:
                name, ids = heading["fullname"], heading["ids"]
            url, blocks = f"{page}.html#{ids[0]}", list(_blocks(place))
            code = " ".join(b.astext() for b in blocks if isinstance(b, nodes.literal_block))
            sections.append(
                {
                    "url": url,
                    "title": app.env.titles[page].astext(),
                    "heading": name,
                    "terms": taught.get(url, []),
                    "prose": [_text(b) for b in blocks if not isinstance(b, nodes.literal_block)],
                    "code": " ".join(sorted(set(re.findall(r"[A-Za-z]\w+", code)))),
                }
            )
    static = Path(app.outdir) / "_static"
    script = f"Search.sections = {json.dumps(sections)};"
    (static / "sections.js").write_text(script, encoding="utf-8")
    shutil.copy(Path(__file__).with_name("searchtools.js"), static)


def _taught(app: Sphinx) -> dict[str, list[str]]:
    """Return the glossary's terms by the address of the section that each links to."""
    taught: dict[str, list[str]] = {}
    if "glossary" in app.env.found_docs:
        glossary = app.env.get_and_resolve_doctree("glossary", app.builder)
        for link in glossary.findall(nodes.reference):
            if link.get("refuri", "").startswith("notebooks/"):
                taught.setdefault(link["refuri"], []).append(link.parent.parent[0].astext())
    return taught


def _blocks(parent: nodes.Element) -> Iterator[nodes.Element]:
    """Yield a place's own paragraphs, table rows and code, but no output and no solution."""
    for node in parent.children:
        if isinstance(node, nodes.paragraph | nodes.caption | nodes.row | nodes.literal_block):
            yield node
        elif isinstance(node, nodes.Element) and not _apart(node):
            yield from _blocks(node)


def _apart(node: nodes.Element) -> bool:
    return isinstance(node, PLACES) or bool({"cell_output", "solution"} & set(node["classes"]))


def _text(node: nodes.Node) -> str:
    if isinstance(node, nodes.math):
        return LatexNodes2Text().latex_to_text(node.astext())
    if isinstance(node, nodes.literal) and "{" in node.astext():
        return "…"
    if isinstance(node, nodes.Text):
        return node.astext().replace("\n", " ")
    return (" · " if isinstance(node, nodes.row) else "").join(map(_text, node.children))


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hook."""
    app.connect("build-finished", write_index)
    return {"parallel_read_safe": True}
