"""What the package promises as a whole: its exports, its layers and its light import."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import railsched as rs

PACKAGE = Path(rs.__file__).parent
LAYERS = [
    "errors checks clock jit storage",
    "model",
    "search encoders",
    "devices sweeps",
    "samplers",
    "solvers",
    "scenarios io analysis",
    "plots",
    "cli __main__",
]


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_every_export_exists_and_is_on_the_reference_page():
    page = (PACKAGE.parent / "book" / "reference" / "api.md").read_text()
    for name in rs.__all__:
        assert getattr(rs, name) is not None
        assert re.search(rf"(?m)^- `{name}\b", page)


def imports():
    """Return the package's modules, each with those that it imports when it runs."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}

    def used(node):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield whole if (whole := f"{node.module}.{alias.name}") in paths else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            for child in ast.iter_child_nodes(node):
                yield from used(child)

    return {
        name: set(used(ast.parse(path.read_text(encoding="utf-8")))) & set(paths) - {"railsched"}
        for name, path in paths.items()
        if name != "railsched"
    }


def test_each_folder_imports_only_from_those_below_it():
    height = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    for module, used in imports().items():
        for other in used:
            assert height[other.split(".")[1]] <= height[module.split(".")[1]], (module, other)


def test_no_module_imports_itself_by_way_of_others():
    assert "railsched.model.problem" in TopologicalSorter(imports()).static_order()


def test_no_folder_hides_a_public_function():
    assert {path.stem for path in PACKAGE.iterdir()} & set(rs.__all__) == {"plots"}


def test_the_import_and_the_help_load_nothing_heavy():
    done = python(
        "import atexit, sys, railsched, railsched.cli\n"
        "atexit.register(lambda: print({'qiskit', 'numba', 'matplotlib'} & set(sys.modules)))\n"
        "railsched.cli.main(['--help'])"
    )
    assert "usage: railsched" in done.stdout
    assert done.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    ("absent", "name", "extra"),
    [("dwave", "EmbeddedSampler", "dwave")],
)
def test_a_missing_extra_gives_the_install_command(absent, name, extra):
    done = python(f"import sys, railsched; sys.modules[{absent!r}] = None; railsched.{name}")
    assert done.stderr.strip().endswith(f'pip install ".[{extra}]"')
