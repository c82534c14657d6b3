"""Let ``jupyter-book build book`` use the notebooks and the contents at the project's root.

Jupyter Book sees only sources under ``book/``, and symbolic links do not survive every checkout,
so the notebooks are copied to the ignored ``book/notebooks/``.
"""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from notebook_pages import write_pages
from sphinx.application import Sphinx
from sphinx.config import Config


def gather(app: Sphinx, config: Config) -> None:
    """Run the notebooks and copy them in, telling their kernels that they are making pages."""
    book = Path(app.srcdir)
    os.environ["RAILSCHED_PUBLISHING"] = "1"
    os.environ["TQDM_DISABLE"] = "1"
    # Notebooks run side by side, and idle threads of linear algebra would take each other's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    write_pages(book.parent, book / "notebooks")
    config.external_toc_path = str(book.parent / "_toc.yml")


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Leave out Thebe's scripts: the book does not use them, and they come twice and clash."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes.get('body')}"]


def offer_package(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Say, where a lesson is downloaded, how to get what it needs."""
    url = f"{context['pathto']('index').rstrip('#')}#running-the-lessons"
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            link = {"type": "link", "url": url, "text": "How to run it", "icon": "fas fa-box"}
            group["buttons"].append(link | {"tooltip": "Get the package", "label": "package"})


def offer_lessons(app: Sphinx, failure: Exception | None) -> None:
    """Make each download the lesson itself, and not the copy from which its page was made."""
    if not failure and app.builder.format == "html":
        for lesson in Path(app.srcdir).parent.glob("notebooks/*.ipynb"):
            shutil.copy(lesson, Path(app.outdir) / "_sources" / "notebooks")


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks; `gather` must run before the table of contents is read."""
    app.setup_extension("plain_markdown")
    app.setup_extension("section_search")
    app.connect("config-inited", gather, priority=100)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("html-page-context", offer_package, priority=900)
    app.connect("build-finished", offer_lessons)
    return {"parallel_read_safe": True}
