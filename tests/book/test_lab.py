"""The lessons in a live JupyterLab on loopback, started as ``make lab`` starts it."""

import re
import shutil

import nbformat
import pytest
from playwright.sync_api import expect

from tests.book import driver
from tests.book.driver import ROOT, SIZES

WAIT = 60_000
DOCUMENT = ".jp-MainAreaWidget.jp-Document:not(.lm-mod-hidden)"
KERNEL = "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A copy of what a reader opens, since JupyterLab saves as it goes."""
    folder = tmp_path_factory.mktemp("clone")
    for name in (".jupyter", "notebooks", "book"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("notebooks"))
    return folder


@pytest.fixture(scope="module")
def lab(browser, clone):
    options = re.search(r"jupyter lab (.*)", (ROOT / "Makefile").read_text())[1]
    with driver.serve(clone, *options.split()) as (address, token):
        tab = browser.new_page(viewport=SIZES["laptop"])
        tab.set_default_timeout(WAIT)
        tab.goto(f"{address}/?token={token}")
        tab.locator(f"{DOCUMENT} h1").wait_for()
        yield tab
        tab.close()


def open_alone(lab, clone, pattern):
    (path,) = clone.glob(pattern)
    lab.evaluate("[...jupyterapp.shell.widgets('main')].forEach(widget => widget.dispose())")
    lab.evaluate(
        "async path => { await jupyterapp.commands.execute('docmanager:open', {path}); }",
        path.relative_to(clone).as_posix(),
    )
    lab.locator(f"{DOCUMENT} h1").wait_for()
    return lab.locator(DOCUMENT)


def follow(lab, link, heading):
    """Click a link of the open document, and see `heading` come into view and stay there."""
    current = lab.evaluate("jupyterapp.shell.currentWidget.id")
    lab.locator(f'[id="{current}"] a[href*="{link}"]:not(.jp-InternalAnchorLink)').first.click()
    title = re.compile(f"^{re.escape(heading)}¶?$")
    found = lab.locator(DOCUMENT).locator("h1, h2, h3", has_text=title)
    expect(found).to_be_in_viewport(timeout=WAIT)
    lab.wait_for_timeout(500)
    expect(found).to_be_in_viewport()
    assert not lab.locator(".jp-Dialog").count()


def test_it_opens_at_the_first_lesson(lab):
    expect(lab.locator(f"{DOCUMENT} h1")).to_contain_text("The model")


@pytest.mark.parametrize(
    ("start", "link", "heading"),
    [
        ("notebooks/01-*", "#Stochastic-zone", "Stochastic zone"),
        ("notebooks/01-*", "bibliography.md", "The paper and its data"),
        ("notebooks/01-*", "01b-dispatching.ipynb", "Dispatching: who goes first"),
        ("notebooks/05c-*", "#Prices", "Prices"),
        ("notebooks/04-*", "#The-Ising-form", "The Ising form"),
        ("book/glossary.md", "#How-far-apart", "How far apart are two histograms?"),
        ("book/verdict.md", "#IBM", "IBM's Brisbane"),
        ("book/bibliography.md", "04e-best-circuit.ipynb", "The XY mixer"),
        ("book/index.md", "#Running-the-lessons", "Running the lessons"),
    ],
)
def test_each_kind_of_link_lands_on_its_heading(lab, clone, start, link, heading):
    open_alone(lab, clone, start)
    follow(lab, link, heading)


@pytest.fixture
def window(lab, size):
    """Give JupyterLab a screen of each size, with the list of files put away."""
    lab.evaluate("jupyterapp.shell.collapseLeft()")
    lab.set_viewport_size(size)
    yield
    lab.set_viewport_size(SIZES["laptop"])


def test_a_reader_goes_to_the_glossary_and_back_and_there_again(lab, clone, window):
    open_alone(lab, clone, "notebooks/01-*")
    follow(lab, "#Turnaround", "Turnaround")
    follow(lab, "#The-rules", "The rules")
    follow(lab, "#ILP", "ILP")


def test_a_solution_stays_folded_through_run_all_and_then_runs_where_it_stands(lab, clone, window):
    lesson = open_alone(lab, clone, "notebooks/01-*")
    lab.wait_for_function(f"{KERNEL}?.status == 'idle'")
    lab.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells'); }")
    expect(lesson.get_by_role("heading", name="Next")).to_be_in_viewport()
    buttons = lesson.locator(".jp-showHiddenCellsButton")
    expect(buttons).to_have_count(2)
    reason = lesson.locator(".jp-RenderedMarkdown", has_text="so 4 are spare")
    cell = lesson.locator(".jp-CodeCell", has_text="train 14 waits {")
    expect(reason).to_be_hidden()
    expect(cell).to_be_hidden()

    buttons.first.click()
    expect(reason).to_be_visible()
    cell.locator(".cm-content").click()
    lab.evaluate("jupyterapp.commands.execute('notebook:clear-cell-output')")
    expect(cell.locator(".jp-OutputArea-output")).to_have_count(0)
    lab.keyboard.press("Control+Enter")
    expect(cell).to_contain_text("train 1 is 5 min late: train 14 waits 1 min", timeout=WAIT)


def test_an_input_error_is_one_sentence(lab, clone):
    notebook = nbformat.read(clone / "notebooks" / "01-model.ipynb", 4)
    code = "import railsched as rs\nrs.baltimore(2).with_delays({'nobody': 3})"
    notebook.cells[1:] = [nbformat.v4.new_code_cell(code)]
    nbformat.write(notebook, clone / "slip.ipynb")
    open_alone(lab, clone, "slip.ipynb")
    lab.wait_for_function(f"{KERNEL}?.status == 'idle'")
    lab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    shown = lab.locator(f"{DOCUMENT} .jp-OutputArea-output")
    expect(shown).to_have_text(re.compile(r"^\w+Error: [^\n]*nobody[^\n]*\s*$"), timeout=WAIT)
