"""Turn the notebooks, which are written for JupyterLab, into executed pages.

Outputs are kept between builds, under a digest of a notebook's code, the package, its data and the
installed libraries. So a change to prose runs nothing, and any other change runs the code again.
"""

from __future__ import annotations

import hashlib
import importlib.metadata
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from sphinx.util import logging

LOG = logging.getLogger(__name__)


def as_page(path: Path) -> NotebookNode:
    """Read a notebook, and give its captions to their figures."""
    notebook, cells = nbformat.read(path, 4), []
    for cell in notebook.cells:
        # The copies of the lessons lie among the book's other pages.
        cell.source = cell.source.replace("](../book/", "](../")
        if "caption" in cell.metadata.get("tags", []):
            caption = cell.source.removeprefix("> ")
            cells[-1].metadata.setdefault("mystnb", {})["figure"] = {"caption": caption}
        else:
            cells.append(cell)
    notebook.cells = cells
    return notebook


def write_pages(root: Path, pages: Path) -> None:
    """Bring `pages` up to date with the notebooks, leaving alone those that have not changed."""
    # The longest go first, so that no core is left waiting for one of them at the end.
    sources = sorted((root / "notebooks").glob("*.ipynb"), key=lambda p: -p.stat().st_size)
    kept, inputs = root / "_build" / "outputs", _inputs(root)
    for folder in (pages, kept):
        folder.mkdir(parents=True, exist_ok=True)
    for page in pages.glob("*.ipynb"):
        if not (root / "notebooks" / page.name).exists():
            page.unlink()

    def write(source: Path) -> None:
        notebook = as_page(source)
        _add_outputs(notebook, inputs, kept / f"{source.stem}.json", pages)
        text, page = nbformat.writes(notebook), pages / source.name
        if not page.exists() or page.read_text(encoding="utf-8") != text:
            page.write_text(text, encoding="utf-8")

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(write, sources))


def _inputs(root: Path) -> str:
    """Digest all that a notebook's outputs may depend on, besides its own code."""
    digest = hashlib.sha256()
    for path in sorted([*root.glob("railsched/**/*"), *root.glob("data/**/*")]):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    libraries = {(found.name, found.version) for found in importlib.metadata.distributions()}
    settings = [item for item in os.environ.items() if item[0].startswith("RAILSCHED_")]
    digest.update(repr([sorted(libraries), sorted(settings)]).encode())
    return digest.hexdigest()


def _add_outputs(notebook: NotebookNode, inputs: str, store: Path, folder: Path) -> None:
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    key = hashlib.sha256(json.dumps([inputs, *(c.source for c in cells)]).encode()).hexdigest()
    stored = json.loads(store.read_text(encoding="utf-8")) if store.exists() else {}
    if stored.get("key") != key:
        began = time.perf_counter()
        fresh = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c.source) for c in cells])
        try:
            NotebookClient(fresh, timeout=None, startup_timeout=300).execute(cwd=str(folder))
        except Exception as error:
            raise RuntimeError(f"{store.stem}.ipynb failed:\n{error}") from None
        stored = {"key": key, "outputs": [cell.outputs for cell in fresh.cells]}
        store.with_suffix(".new").write_text(json.dumps(stored), encoding="utf-8")
        store.with_suffix(".new").replace(store)
        LOG.info("ran %s in %.0f s", store.stem, time.perf_counter() - began)
    for count, (cell, outputs) in enumerate(zip(cells, stored["outputs"], strict=True), 1):
        cell.outputs, cell.execution_count = nbformat.from_dict(outputs), count
