"""Widgets in a live JupyterLab on loopback, and each of the book's beside its published page."""

import pytest
from playwright.sync_api import expect

from tests.book import widgets as driver
from tests.book.widgets import SCREENS

expect.set_options(timeout=25_000)
SESSION = "jupyterapp.shell.currentWidget.sessionContext"
START = "import time, pathlib, ipywidgets as w, railsched as rs\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def lab(browser, folder):
    """A function that runs code in JupyterLab, and returns its output."""
    tab = browser.new_page()
    tab.set_default_timeout(45_000)
    with driver.jupyterlab(folder) as run:

        def lab(code, screen="laptop"):
            tab.set_viewport_size(SCREENS["laptop"])
            output = run(tab, code)
            resize(tab, screen)
            return output

        yield lab
        tab.close()


def resize(tab, screen):
    tab.set_viewport_size(SCREENS[screen])
    # The file browser would take most of a phone.
    tab.evaluate(f"jupyterapp.shell.{'collapse' if screen == 'phone' else 'expand'}Left()")
    tab.evaluate("async () => { for (const _ of 'abc') await new Promise(requestAnimationFrame) }")


def agree(live, published):
    expect(live.locator(".rs-view")).to_have_js_property("innerHTML", driver.picture(published))
    expect(live.locator(".rs-stale")).to_have_count(0)


def shows(live, text, faded=False):
    expect(live.locator(".rs-says")).to_have_text(text)
    expect(live.locator(".rs-says p")).to_have_css("opacity", "0.2" if faded else "1")


@pytest.mark.parametrize("widget", driver.widgets(), ids=str)
def test_each_control_changes_the_page_to_what_the_package_computes(site, page, lab, widget):
    published, live = driver.on_page(page, site, widget), lab(widget.code)
    agree(live, published)
    first, fields = driver.picture(published), published.locator(".rs-controls [name]").all()
    controls = driver.lab_controls(live).all()
    shown = [(f, control) for f, control in zip(fields, controls, strict=True) if f.is_visible()]
    assert shown
    for field, control in shown:
        start, count = driver.stops(field)
        for stop in sorted(range(count), key=lambda k: abs(k - start))[1:]:
            label = driver.set_on_page(field, stop)
            if driver.picture(published) != first:
                break
        assert driver.picture(published) != first, field.get_attribute("name")
        driver.set_in_lab(control, label, stop > start)
        agree(live, published)
        driver.set_in_lab(control, driver.set_on_page(field, start), stop < start)
        agree(live, published)
    assert page.outside == []
    for screen in SCREENS:
        resize(live.page, screen)
        assert driver.hidden_parts(live) == driver.unreadable(live) == [], screen


def test_a_click_on_the_map_sets_both_penalties(site, page, lab):
    widget = next(w for w in driver.widgets() if "penalty_explorer" in w.code)
    published, live = driver.on_page(page, site, widget), lab(widget.code)
    for box in (published, live):
        expect(box).to_contain_text("ground state is feasible")
        frame = box.locator("[data-picks]")
        frame.click(position={"x": 2, "y": frame.bounding_box()["height"] - 2})
        expect(box).to_contain_text("ground state is infeasible")
    assert published.locator("output").all_inner_texts()[:2] == ["0.02", "0.02"]
    assert live.locator(".widget-readout").all_inner_texts()[:2] == ["0.02", "0.02"]
    agree(live, published)


@pytest.mark.parametrize("screen", SCREENS)
def test_a_number_typed_beside_a_slider_is_drawn(lab, screen):
    live = lab(
        f"{START}rs.plots.explore(lambda p, n: f'{{p}} and {{n}}', n=w.IntSlider(3, 0, 9), "
        "p=w.SelectionSlider(options=[1, 1.25, 4, 40], value=4))",
        screen,
    )
    n, p = live.locator(".widget-readout").all()
    before = "4 and 3"
    for readout, typed, key, taken, after in [
        (p, "1.25", "Enter", "1.25", "1.25 and 3"),
        (p, "35", "Tab", "40", "40 and 3"),
        (p, "many", "Enter", "40", "40 and 3"),
        (n, "99", "Enter", "9", "40 and 9"),
    ]:
        readout.click()
        readout.press("Control+a")
        readout.press_sequentially(typed)
        shows(live, before, faded=True)
        readout.press(key)
        shows(live, before := after)
        expect(readout).to_have_text(taken)


@pytest.mark.parametrize("screen", SCREENS)
def test_the_picture_fades_while_another_cell_runs(lab, folder, screen):
    live = lab(
        f"{START}rs.plots.explore(lambda n: f'<img src=x> $x$ {{n}}', n=w.IntSlider())", screen
    )
    wait = f"while not pathlib.Path('{screen}').exists(): time.sleep(0.05)"
    live.page.evaluate(f"code => void {SESSION}.session.kernel.requestExecute({{code}})", wait)
    live.locator(".noUi-handle").press("ArrowRight")
    shows(live, "<img src=x> $x$ 0", faded=True)
    (folder / screen).touch()
    shows(live, "<img src=x> $x$ 1")


def test_stop_takes_the_picture_away(lab, folder):
    live = lab(
        f"{START}def draw(n):\n"
        "    while n == 1:\n"
        "        pathlib.Path('drawing').touch()\n"
        "        time.sleep(0.05)\n"
        "    return f'n is {n}'\n"
        "rs.plots.explore(draw, n=w.IntSlider())"
    )
    live.locator(".noUi-handle").press("ArrowRight")
    while not (folder / "drawing").exists():
        live.page.wait_for_timeout(50)
    shows(live, "n is 0", faded=True)
    live.page.evaluate("jupyterapp.commands.execute('notebook:interrupt-kernel')")
    shows(live, "Stopped. Move a control to draw again.")
    live.locator(".noUi-handle").press("ArrowRight")
    shows(live, "n is 2")


def test_live_redraws_a_matplotlib_figure_when_the_slider_is_let_go(lab):
    live = lab(
        f"{START}def draw(late):\n"
        "    result = rs.solve(rs.baltimore(1).with_delays({'1': late}))\n"
        "    rs.plots.train_diagram(result)\n"
        "    return f'{result.total_delay} minutes'\n"
        "rs.plots.live(draw, late=w.IntSlider(2, 0, 9))"
    )
    before = live.locator("img").get_attribute("src")
    live.locator(".noUi-handle").hover()
    live.page.mouse.down()
    live.page.mouse.move(1270, 300, steps=3)
    shows(live, "4 minutes", faded=True)
    live.page.mouse.up()
    shows(live, "18 minutes")
    assert live.locator("img").get_attribute("src") != before


def test_the_picture_stays_faded_once_its_kernel_is_gone(lab):
    live = lab(f"{START}rs.plots.explore(lambda n: f'n is {{n}}', n=w.IntSlider())")
    live.page.evaluate(f"{SESSION}.restartKernel()")
    live.locator(".noUi-handle").press("ArrowRight")
    shows(live, "n is 0", faded=True)
