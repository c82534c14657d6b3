import functools
import os
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from tests.book.driver import FLAGS, HTML, SIZES, chromium


@pytest.fixture(scope="session")
def missing():
    """Skip for want of something, or fail in .ci/run, which provides it."""
    return pytest.fail if os.environ.get("RAILSCHED_REQUIRE_BROWSER") else pytest.skip


@pytest.fixture(scope="module")
def browser(missing):
    from playwright.sync_api import sync_playwright

    if not chromium():
        missing("install Chromium, or set RAILSCHED_CHROMIUM to its path")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A tab that blocks and records, in `page.outside`, every request that would leave."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.set_default_timeout(120_000)
    page.outside = []

    def block(route):
        page.outside.append(route.request.url)
        route.abort()

    page.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), block)
    yield page
    page.close()


@pytest.fixture(params=SIZES)
def size(request):
    """Each of the screens that the book is made for."""
    return SIZES[request.param]


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def site(missing):
    """The address of the built book."""
    if not (HTML / "index.html").exists():
        missing("build the book first, with make book")
    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=HTML))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()
