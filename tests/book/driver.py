"""Find the book's widgets, and work them in Chromium on a built page and in JupyterLab."""

import ast
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
SIZES = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 800}}

# Chromium must not call home, and can resolve no name but the loopback address.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
CALL = re.compile(r"(?<!def )\b(explore|penalty_explorer|sampling_explorer|plots\.live)\(")


def chromium():
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    return os.environ.get("RAILSCHED_CHROMIUM") or next(filter(None, found), None)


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
def serve(folder, *options):
    """Start JupyterLab in `folder`, on loopback, and yield its address and token."""
    token = secrets.token_hex()
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {**os.environ, **{name: str(folder / name) for name in homes}}
    env.pop("RAILSCHED_PUBLISHING", None)
    command = [
        *(sys.executable, "-m", "jupyterlab", *options, "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (folder / "lab.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        for _ in range(900):
            info = next((folder / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"), None)
            if info and info.read_text().endswith("}"):
                break
            time.sleep(0.2)
        assert info, (folder / "lab.log").read_text()
        yield f"http://127.0.0.1:{json.loads(info.read_text())['port']}", token
    finally:
        server.terminate()
        server.wait(60)


@contextmanager
def jupyterlab(folder):
    """Serve `folder` on loopback, and yield a function that runs code in a tab."""

    def run(tab, code):
        """Run `code` in a fresh kernel, and return its output once a widget has drawn."""
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        if tab.url.startswith(address):
            tab.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
            tab.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        else:
            tab.goto(f"{address}/lab/tree/widget.ipynb?token={token}")
        tab.wait_for_function(f"{kernel}?.status == 'idle'")
        (folder / "cell.py").write_text(code, encoding="utf-8")
        tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        output = tab.locator(".jp-Cell-outputArea").first
        failed = output.locator("[data-mime-type$='stderr']", has_text="Traceback")
        output.locator(".rs-view > div, .widget-image").or_(failed).first.wait_for()
        assert not failed.count(), failed.inner_text()
        return output

    source = "get_ipython().run_cell(open('cell.py', encoding='utf-8').read())\npass"
    spec = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cell = nbformat.v4.new_code_cell(source)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=spec), folder / "widget.ipynb")
    with serve(folder) as (address, token):
        yield run


def on_page(tab, site, widget):
    """Open a widget's page, and return the widget once it has drawn."""
    tab.goto(f"{site}/notebooks/{widget.lesson}.html")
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
    return box.locator(".rs-lab > .widget-hbox > *")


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
