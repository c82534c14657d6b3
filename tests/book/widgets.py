"""Find the book's widgets, and work them in Chromium on a built page and in JupyterLab."""

import ast
import re
from contextlib import contextmanager
from dataclasses import dataclass

import nbformat

from tests.book.driver import ROOT, serve

CALL = re.compile(r"(?<!def )\b(explore|penalty_explorer|sampling_explorer|plots\.live)\(")
SCREENS = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 740}}


@dataclass
class Widget:
    """The widget with this `number` in a lesson, and only the `code` that it needs."""

    lesson: str
    number: int
    code: str

    def __str__(self):
        return f"{self.lesson}-{self.number + 1}"


def widgets():
    found = []
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        cells = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
        # Shell commands and magics are not Python.
        cells = [re.sub(r"(?m)^[!%](.*\\\n)*.*", "", c) for c in cells if not c.startswith("%%")]
        own = [k for k, cell in enumerate(cells) if CALL.search(cell)]
        found += [Widget(path.stem, n, _needed(cells[:k], cells[k])) for n, k in enumerate(own)]
    return found


def _needed(before, cell):
    """Return the cell, after the earlier statements that set the names which it reads."""
    kept = ast.parse(cell).body
    wanted = set().union(*map(_reads, kept))
    for statement in reversed(ast.parse("\n".join(before)).body):
        if isinstance(statement, ast.Import | ast.ImportFrom) or _sets(statement) & wanted:
            kept.insert(0, statement)
            wanted |= _reads(statement)
    return "\n".join(map(ast.unparse, kept))


def _names(tree, context):
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and type(n.ctx) is context}


def _reads(statement):
    names = _names(statement, ast.Load) - {"rs", "plt", "sns", "np", "pd"}
    if isinstance(statement, ast.FunctionDef):
        local = _names(statement, ast.Store) | {a.arg for a in statement.args.args}
        return names - local | _names(statement.args, ast.Load)
    return names


def _sets(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = _names(statement, ast.Store)
    for node in ast.walk(statement):
        grows = isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "update")
        if grows or (
            isinstance(node, ast.Subscript | ast.Attribute) and type(node.ctx) is ast.Store
        ):
            names |= _names(node.value, ast.Load)
    return names


@contextmanager
def jupyterlab(folder):
    """Serve `folder` on loopback, and yield a function that runs code in a tab."""

    def run(tab, code):
        """Run `code` with no names defined, and return its output once a widget has drawn."""
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        if not tab.url.startswith(address):
            tab.goto(f"{address}/lab/tree/widget.ipynb?token={token}")
            # JupyterLab's offer of news lies over the notebook until it is answered.
            tab.get_by_role("button", name="No", exact=True).click()
        tab.wait_for_function(f"{kernel}?.status == 'idle'")
        (folder / "cell.py").write_text(code, encoding="utf-8")
        tab.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
        tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        output = tab.locator(".jp-Cell-outputArea").first
        failed = output.locator("[data-mime-type$='stderr']", has_text="Traceback")
        output.locator(".rs-view > div").or_(failed).first.wait_for()
        assert not failed.count(), failed.inner_text()
        return output

    source = "%reset -f\nget_ipython().run_cell(open('cell.py', encoding='utf-8').read())\npass"
    spec = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_code_cell(source), nbformat.v4.new_markdown_cell("Prose.\n\n" * 30)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=spec), folder / "widget.ipynb")
    with serve(folder) as (address, token):
        yield run


def on_page(tab, site, widget):
    """Open a widget's page, and return the widget once it has drawn."""
    tab.goto(f"{site}/notebooks/{widget.lesson}.html")
    tab.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    box = tab.locator(".rs-page").nth(widget.number)
    assert box.count(), f"{widget} is not on its page: it is a still, or the build is old"
    box.evaluate("e => { while (e = e.parentElement.closest('details')) e.open = true; }")
    box.locator(".rs-view > div").first.wait_for()
    return box


def picture(box):
    return box.locator(".rs-view").inner_html()


def stops(field):
    """Return where a control of a page stands, and how many stops it has."""
    return field.evaluate(
        """f => f.options ? [f.selectedIndex, f.length]
            : f.type == "range" ? [+f.value, +f.max + 1] : [+f.checked, 2]"""
    )


def set_on_page(field, stop):
    """Move a control of a page, and return the label that it then shows."""
    kind = field.get_attribute("type")
    if kind == "checkbox":
        field.set_checked(bool(stop))
        return bool(stop)
    if kind == "range":
        field.fill(str(stop))
        return field.evaluate("f => f.ariaValueText")
    return field.select_option(index=stop)[0]


def lab_controls(box):
    return box.locator(".rs-controls > *")


def set_in_lab(control, label, forward):
    """Move an ipywidgets control as a reader would, until it shows `label`."""
    if control.locator(".noUi-handle").count():
        for _ in range(200):
            shown = control.locator(".widget-readout").inner_text()
            if shown == label or _number(shown) == _number(label):
                return
            control.locator(".noUi-handle").press("ArrowRight" if forward else "ArrowLeft")
        raise AssertionError(f"the slider has no stop {label}")
    if isinstance(label, bool):
        control.locator("input").set_checked(label)
    elif control.locator("select").count():
        control.locator("select").select_option(label=label)
    elif control.locator("[type=number]").count():
        control.locator("input").fill(label)
        control.locator("input").press("Enter")
    else:
        control.get_by_text(label, exact=True).click()


def _number(text):
    try:
        return float(text)
    except ValueError:
        return float("nan")


def hidden_parts(box):
    """Scroll to each chart in turn, and name what cannot be seen together with it."""
    return box.evaluate(
        """async (box) => {
            const all = (selector) => [...box.querySelectorAll(selector)], hidden = [];
            // After a change of width, the page's menu is still sliding out of the way.
            await new Promise(requestAnimationFrame);
            const moving = document.getAnimations().filter((a) => a instanceof CSSTransition);
            const patience = new Promise((done) => setTimeout(done, 2000));
            await Promise.race([patience, Promise.allSettled(moving.map((a) => a.finished))]);
            const seen = (part) => {
                const {left, right, top, bottom} = part.getBoundingClientRect();
                const corners = [[left + 3, top + 3], [right - 3, bottom - 3]];
                return corners.every((at) => part.contains(document.elementFromPoint(...at)));
            };
            for (const [k, frame] of all(".rs-frame").entries()) {
                frame.style.scrollMarginTop = all(".rs-controls")[0].offsetHeight + 50 + "px";
                frame.scrollIntoView({behavior: "instant"});
                frame.removeAttribute("style");
                await new Promise(requestAnimationFrame);
                for (const part of [frame, ...all(".rs-controls, .rs-says:not(:empty)")]) {
                    if (!seen(part)) hidden.push(`${part.getAttribute("class")} at chart ${k}`);
                }
            }
            return hidden;
        }"""
    )


def unreadable(box):
    """Return the charts' texts that are small, stick out of the widget, or cover another."""
    return box.locator(".rs-view").evaluate(
        """(view) => {
            const texts = [...view.querySelectorAll("text, .rs-note, .rs-legend span")];
            const boxes = texts.map((text) => text.getBoundingClientRect());
            const whole = view.parentElement.getBoundingClientRect();
            // A text's box is a little taller than its letters.
            const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right
                && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
            return texts.filter((text, k) =>
                parseFloat(getComputedStyle(text).fontSize) < 12
                || boxes[k].left < whole.left - 5 || boxes[k].right > whole.right + 5
                || boxes.some((other) => meet(boxes[k], other))
            ).map((text) => text.textContent);
        }"""
    )
