"""The notebooks as committed, and the build's handling of a cell that fails."""

import itertools
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_chapter_is_committed_clean_and_ends_as_the_others_do(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    ending = ["The answer", "Limits", "Exercises", "Next"]
    headings = re.findall(r"^## (.*)", prose, re.M)
    assert headings[-4:] == ending
    assert len(set(headings)) == len(headings)
    assert 2 <= prose.count("### Exercise ") == prose.count("#### Solution") <= 3


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_solution_is_folded_and_explains_itself_in_prose(path):
    cells = nbformat.read(path, 4).cells
    for k, cell in enumerate(cells):
        solution = "#### Solution" in cell.source
        assert cell.metadata.get("jp-MarkdownHeadingCollapsed", False) == solution
        if solution:
            assert cell.source == "#### Solution"
            assert [c.cell_type for c in cells[k + 1 : k + 3]] == ["markdown", "code"]
            assert not re.search(r"^#", cells[k + 2].source, re.M)


def test_each_lesson_ends_with_a_link_to_the_next():
    for path, following in itertools.pairwise(NOTEBOOKS):
        title = nbformat.read(following, 4).cells[0].source.splitlines()[0].removeprefix("# ")
        last = nbformat.read(path, 4).cells[-1]
        assert last.source == f"## Next\n\n[{title}]({following.name})"
        assert last.metadata.tags == ["remove-cell"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_reads_in_jupyterlab_as_on_the_page(path):
    cells = nbformat.read(path, 4).cells
    for cell, after in itertools.pairwise(cells):
        tags, shown = cell.metadata.get("tags", []), cell.metadata.get("mystnb", {})
        assert "hide-cell" not in tags
        assert ("hide-input" in tags) == cell.metadata.get("jupyter", {}).get(
            "source_hidden", False
        )
        if cell.cell_type == "code" and shown:
            assert "caption" in after.metadata.get("tags", [])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_imports_only_what_is_public(path):
    public = re.findall(r"(?m)^- `([a-z_.]+)`, with", (ROOT / "book/reference/api.md").read_text())
    text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    assert set(re.findall(r"(?:from|import) railsched\.([\w.]+)", text)) <= set(public)


def test_the_code_of_the_lessons_fits_the_page():
    command = [sys.executable, "-m", "ruff", "check", "--line-length", "79", "--no-cache"]
    done = subprocess.run([*command, *NOTEBOOKS], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_tally_of_claims_is_that_of_the_closing_page():
    verdict = (ROOT / "book" / "verdict.md").read_text(encoding="utf-8")
    kinds = ["Reproduced", "Qualified", "Not supported", "Not testable here"]
    counts = [verdict.count(f"| {kind} |") for kind in kinds]
    for name in ("book/verdict.md", "book/index.md", "README.md"):
        tally = re.search(r"Of \d+ claims[^.]*", (ROOT / name).read_text(encoding="utf-8"))
        assert [int(n) for n in re.findall(r"\d+", tally[0])] == [sum(counts), *counts]


@pytest.fixture
def build(tmp_path):
    """Build a book of one lesson, with this prose and code."""
    shutil.copy(ROOT / "_config.yml", tmp_path)
    shutil.copytree(ROOT / "book" / "_ext", tmp_path / "book" / "_ext")
    shutil.copy(ROOT / "book" / "_toc.yml", tmp_path / "book")
    (tmp_path / "book" / "index.md").write_text("# Opening\n")
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters:\n- file: notebooks/x"
    )
    (tmp_path / "notebooks").mkdir()

    def run(prose, code):
        notebook = nbformat.read(NOTEBOOKS[0], 4)
        notebook.cells[1:] = [nbformat.v4.new_markdown_cell(prose), nbformat.v4.new_code_cell(code)]
        nbformat.write(notebook, tmp_path / "notebooks" / "x.ipynb")
        command = [shutil.which("jupyter-book", path=Path(sys.executable).parent), "build", "book"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_failing_cell_fails_the_build(build):
    done = build("Words.", "1 / 0")
    assert done.returncode != 0
    assert "ZeroDivisionError" in done.stdout + done.stderr


def test_a_lesson_runs_again_for_new_data_but_not_for_new_prose(build, tmp_path):
    runs = tmp_path / "runs.txt"
    code = f"with open({str(runs)!r}, 'a') as log:\n    log.write('x')\nprint(6 * 7 * 101)"
    build("First words.", code)
    build("Other words.", code)
    page = (tmp_path / "_build" / "html" / "notebooks" / "x.html").read_text(encoding="utf-8")
    assert runs.read_text() == "x"
    assert "Other words." in page
    assert "4242" in page
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").write_text("a\n1\n")
    build("Other words.", code)
    assert runs.read_text() == "xx"
