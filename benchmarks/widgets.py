"""How soon the book's widgets answer a slider, in Chromium: on the built page and in JupyterLab.

A move is timed in the browser, from the key press to the first frame after the picture changes.
The peer is the same train diagram drawn by matplotlib, through `live`. Build the book first.
Arguments choose lessons by the start of their names.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.book import driver, widgets

MOVES = 6
WATCH = """box => { window.answer = new Promise(done => {
    let start;
    addEventListener("keydown", () => start = performance.now(), {capture: true, once: true});
    const watcher = new MutationObserver(() => {
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    });
    const picture = box.querySelector(".rs-view, .widget-image");
    watcher.observe(picture, {childList: true, attributeFilter: ["src"]});
    // A move that leaves the picture as it was has nothing to time.
    setTimeout(() => { watcher.disconnect(); done(null); }, 5000);
})}"""
DIAGRAM = """import ipywidgets, railsched as rs
def draw(late):
    chart = rs.plots.{}(rs.solve(rs.baltimore(11).with_delays({{"11": late}})), window=(5, 80))
    return {}
rs.plots.{}(draw, late=ipywidgets.IntSlider(5, 0, 10))"""


def moves(box: Any, sliders: str) -> list[float]:
    """Move the first slider to and fro, and return the milliseconds that each answer took."""
    slider, times = box.locator(sliders).first, []
    if not slider.count():
        return []
    slider.focus()
    for key in ["ArrowLeft"] * (MOVES // 2) + ["ArrowRight"] * (MOVES // 2):
        now, least, most = slider.evaluate(
            "s => s.type ? [s.value, 0, s.max] : [s.ariaValueNow, s.ariaValueMin, s.ariaValueMax]"
        )
        if float(now) != float(least if key == "ArrowLeft" else most):
            box.evaluate(WATCH)
            box.page.keyboard.press(key)
            times.append(box.page.evaluate("answer"))
    return [time for time in times if time is not None]


def figures(times: list[float]) -> str:
    return f"{statistics.median(times):7.0f} {max(times):7.0f}" if times else f"{'-':>7} {'-':>7}"


def main() -> None:
    if not driver.chromium() or not (driver.HTML / "index.html").exists():
        print("skipped: this needs Chromium, and the book built by make book")
        return
    chosen = [w for w in widgets.widgets() if w.lesson.startswith(tuple(sys.argv[1:]) or "")]
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as folder,
        widgets.jupyterlab(Path(folder)) as run,
    ):
        browser = playwright.chromium.launch(executable_path=driver.chromium(), args=driver.FLAGS)
        page, lab = (browser.new_page(viewport={"width": 1280, "height": 1400}) for _ in range(2))
        lab.set_default_timeout(120_000)
        print(f"{'ms a move':28}{'page':>15} {'JupyterLab':>15}")
        print(f"{'':28}{' median   worst ' * 2}")
        for widget in chosen:
            published = moves(
                widgets.on_page(page, driver.HTML.as_uri(), widget), "[type=range]:visible"
            )
            live = moves(run(lab, widget.code), ".noUi-handle")
            print(f"{widget!s:28}{figures(published)} {figures(live)}", flush=True)
        ours, peer = (
            statistics.median(moves(run(lab, DIAGRAM.format(*way)), ".noUi-handle"))
            for way in (("train_chart", "chart", "explore"), ("train_diagram", "None", "live"))
        )
        print(
            f"One train diagram in JupyterLab: {ours:.0f} ms with explore, {peer:.0f} ms with "
            f"matplotlib, a ratio of {peer / ours:.1f}"
        )


if __name__ == "__main__":
    main()
