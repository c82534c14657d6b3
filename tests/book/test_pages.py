"""The built book, served from loopback and read in Chromium."""

import functools
import re
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from tests.book.driver import HTML, ROOT
from tests.book.widgets import widgets

PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
PAGES += [f"notebooks/{path.stem}" for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
WIDGETS = [f"notebooks/{widget.lesson}" for widget in widgets()]

# Whatever is cut off at the right, and does not show it.
UNSIGNED = """[...document.querySelectorAll("article *:not(.rs-page *, mjx-container *)")].filter(
    e => e.scrollWidth > e.clientWidth + 1 && getComputedStyle(e).overflowX != "visible"
        && !e.matches(".more-right"))"""


@functools.cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_loads_whole_with_no_network(site, page, name):
    trouble = []
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("response", lambda reply: reply.status < 400 or trouble.append(reply.url))
    page.goto(f"{site}/{name}.html")
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    article = page.locator("article.bd-article")
    assert article.locator(".math").count() == article.locator(".math mjx-container").count()
    assert article.locator("mjx-merror").count() == 0
    assert not re.search(r"\$\$|\\(frac|text|sum|delta)\b", article.inner_text())
    page.set_viewport_size({"width": 1280, "height": 800})
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    cut_off = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
    assert article.locator(".highlight pre").evaluate_all(cut_off) == []
    assert article.locator(".rs-page").count() == WIDGETS.count(name)
    for widget in article.locator(".rs-page").all():
        widget.locator(".rs-view > div").first.wait_for()
    for width in (1400, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=30_000)
    assert article.locator(".rs-page").evaluate_all(cut_off) == []
    assert article.locator("span.math").evaluate_all(cut_off) == []
    page.wait_for_function(UNSIGNED + ".length == 0", timeout=30_000)
    stretch = "i => i.clientWidth / i.clientHeight / (i.naturalWidth / i.naturalHeight)"
    for image in article.locator("img:visible").all():
        assert image.evaluate(stretch) == pytest.approx(1, abs=0.03)
    assert page.outside == trouble == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_free_of_litter(site, name):
    article = parsed(HTML / f"{name}.html").select_one("article.bd-article")
    assert not article.select(".stderr, .traceback, script[type*='jupyter.widget']")
    for output in article.select(".cell_output pre"):
        assert len(output.text.splitlines()) <= 30
        assert not re.search(r"it/s|Warning|<Axes|<matplotlib|np\.(float|int)64", output.text)
    for image in article.select("img"):
        assert len(image["alt"].split()) >= 5
        assert image.find_parent("figure").select_one("figcaption")
    assert all(figure.select_one("img, .rs-page, iframe") for figure in article.select("figure"))


@pytest.mark.parametrize("name", PAGES)
def test_a_page_with_its_figures_is_under_5_mb(site, name):
    source = HTML / f"{name}.html"
    sources = [image["src"] for image in parsed(source).select("article img")]
    figures = [source.parent / unquote(src) for src in sources if not src.startswith("data:")]
    assert sum(path.stat().st_size for path in [source, *figures]) < 5_000_000


@pytest.mark.parametrize("name", PAGES)
def test_links_within_the_book_lead_somewhere(site, name):
    source = HTML / f"{name}.html"
    for link in parsed(source).select("a[href]"):
        url = urlsplit(link["href"])
        if url.scheme:
            continue
        target = (source.parent / unquote(url.path)).resolve() if url.path else source
        assert target.is_file(), link["href"]
        if url.fragment:
            assert parsed(target).find(id=unquote(url.fragment)), link["href"]


def test_the_menu_opens_on_a_phone(site, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{site}/index.html")
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog[open]").get_by_role("link", name="Glossary").click(timeout=10_000)
    page.wait_for_url("**/glossary.html")
