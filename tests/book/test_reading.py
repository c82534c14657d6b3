"""What a reader does on the built pages, on a laptop and on a phone."""

import re

import pytest
from playwright.sync_api import expect

from tests.book.driver import HTML, ROOT, SIZES

WAIT = 30_000


@pytest.fixture
def tab(page, size):
    page.set_viewport_size(size)
    return page


def heading(tab, text):
    return tab.locator("article").get_by_role("heading", name=re.compile(f"^{re.escape(text)}#?$"))


def search(tab, site, words):
    tab.goto(f"{site}/search.html?q={words}")
    tab.locator(".search-summary").wait_for()
    return tab.locator("#search-results li")


@pytest.mark.parametrize(
    ("words", "lesson", "section"),
    [
        ("domain wall", "02-qubo", "Bits that fill up"),
        ("penalty", "02-qubo", "The example, term by term"),
    ],
)
def test_a_search_opens_at_the_section_that_teaches_it(site, tab, words, lesson, section):
    tab.goto(f"{site}/index.html")
    tab.keyboard.press("Control+k")
    tab.locator("dialog[open] input").press_sequentially(words)
    first = tab.locator("#search-results li a").first
    expect(first).to_contain_text(section, timeout=WAIT)
    first.click()
    tab.wait_for_url(f"**/{lesson}.html#*")
    tab.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    expect(heading(tab, section)).to_be_in_viewport(timeout=WAIT)


def test_every_term_of_the_glossary_finds_its_lesson_first(site, page):
    glossary = (ROOT / "book" / "glossary.md").read_text(encoding="utf-8")
    terms = re.findall(r"(?s)### (.*?)\n.*?notebooks/([\w-]+)", glossary)
    assert len(terms) == glossary.count("###")
    hits = search(page, site, "train")
    for term, lesson in terms:
        page.evaluate("words => Search.performSearch(words)", term)
        assert f"/{lesson}.html#" in hits.locator("a").first.get_attribute("href"), term


@pytest.mark.parametrize(
    ("words", "place"),
    [("silesia", "09d-silesia"), ("safe_penalties", "02c-penalties"), ("wasserst", "06-real")],
)
def test_a_search_finds_a_title_a_name_and_half_a_word(site, page, words, place):
    assert place in search(page, site, words).locator("a").first.get_attribute("href")


def test_snippets_are_prose_and_a_query_stays_text(site, tab):
    for words in ("penalty", "domain wall", "import"):
        snippets = search(tab, site, words).locator(".context").all_inner_texts()
        assert snippets
        assert not re.search(r'\\[a-z(]|print\(|plt\.|\{"|Show the code', " ".join(snippets))
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert search(tab, site, "<img src=zzyzx>").count() == 0
    expect(tab.locator("#search-results")).to_contain_text("No section")


def test_a_link_to_the_glossary_and_the_link_back_land_on_their_headings(site, tab):
    tab.goto(f"{site}/notebooks/01-model.html")
    tab.locator("article a[href$='#turnaround']").first.click()
    expect(heading(tab, "Turnaround")).to_be_in_viewport(timeout=WAIT)
    tab.locator("#turnaround p a").click()
    expect(heading(tab, "The rules")).to_be_in_viewport(timeout=WAIT)


def test_a_solution_is_folded_until_asked_for(site, tab):
    tab.goto(f"{site}/notebooks/01-model.html")
    solution = tab.locator(".solution").first
    parts = [solution.locator("p", has_text="4 are spare"), solution.locator(".cell_output")]
    for part in parts:
        expect(part).to_be_hidden()
    solution.locator("summary").click()
    for part in parts:
        expect(part).to_be_visible()


def test_the_download_is_the_lesson_and_says_how_to_run_it(site, tab):
    tab.goto(f"{site}/notebooks/01-model.html")
    menu = tab.get_by_role("button", name="Download this page")
    menu.click()
    with tab.expect_download() as download:
        tab.locator(".btn-download-source-button").click()
    assert download.value.suggested_filename == "01-model.ipynb"
    assert download.value.path().read_bytes() == (ROOT / "notebooks/01-model.ipynb").read_bytes()
    tab.reload()
    menu.click()
    with tab.expect_popup() as opened:
        tab.locator(".btn-package").click()
    tab = opened.value
    expect(heading(tab, "Running the lessons")).to_be_in_viewport(timeout=WAIT)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    commands = tab.locator("#running-the-lessons pre").inner_text().splitlines()
    assert commands
    assert all(command in readme for command in commands)


def test_every_download_is_its_lesson(site):
    for lesson in ROOT.glob("notebooks/*.ipynb"):
        assert (HTML / "_sources/notebooks" / lesson.name).read_bytes() == lesson.read_bytes()


def test_a_figure_opens_larger(site, tab, size):
    tab.goto(f"{site}/notebooks/05-scaling.html")
    figure = tab.locator("figure").first
    small = figure.locator("img")
    (figure.get_by_text("Enlarge") if size == SIZES["phone"] else small).click()
    large = tab.locator("dialog[open] img")
    assert large.bounding_box()["width"] >= max(860, 1.3 * small.bounding_box()["width"])
    tab.get_by_role("button", name="Close").click()
    expect(large).to_have_count(0)


@pytest.mark.parametrize(
    ("name", "box"),
    [("notebooks/06-real-data", ".text_html"), ("notebooks/02-qubo", "div.math mjx-container")],
)
def test_what_is_cut_off_on_a_phone_says_that_it_scrolls(site, page, name, box):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"{site}/{name}.html")
    cut = page.locator(f"{box}.more-right").first.element_handle()
    hints = page.locator(".scroll-hint:visible")
    assert hints.count() == page.locator(".more-right:not(pre):visible").count()
    cut.evaluate("e => e.scrollBy(9999, 0)")
    page.wait_for_function("e => e.scrollLeft > 0 && !e.matches('.more-right')", arg=cut)
    page.set_viewport_size(SIZES["laptop"])
    expect(hints).to_have_count(0)
