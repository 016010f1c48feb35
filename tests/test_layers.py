"""Imports go down the list of folders only, and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "survperm"
EXPORTED_AS = re.compile(r'"#\| default_exp ([\w.]+?)(?:\.__init__)?"')
LAYERS = [
    "app",
    "teaching",
    "replication",
    "study",
    "methods",
    "results",
    "statistics",
    "engine",
    "files",
    "inputs",
    "base",
]


def name_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


MODULES = {
    name_of(path): path
    for path in PACKAGE.glob("*/**/*.py")
    if path.read_text(encoding="utf-8")  # most folders' __init__.py is empty
}


def imports_of(module):
    """Our modules that `module` imports anywhere, inside functions too."""
    package, found = name_of(MODULES[module].with_name("__init__.py")), set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return found & {"survperm", *MODULES}


def layer_of(module):
    return module.split(".")[1]


def test_every_folder_is_a_layer():
    assert set(map(layer_of, MODULES)) == set(LAYERS)


def test_every_notebooks_module_is_looked_at():
    notebooks = (PACKAGE.parent / "nbs").glob("*/**/*.ipynb")
    texts = [path.read_text(encoding="utf-8") for path in notebooks]
    exported = {name for text in texts for name in EXPORTED_AS.findall(text)}
    assert {f"survperm.{name}" for name in exported} == set(MODULES)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_down_only(layer):
    imported = set().union(*(imports_of(m) for m in MODULES if layer_of(m) == layer))
    assert imported and "survperm" not in imported
    assert set(map(layer_of, imported)) <= set(LAYERS[LAYERS.index(layer) :])


def test_there_is_no_circle():
    graph = {module: imports_of(module) for module in MODULES}
    order = list(TopologicalSorter(graph).static_order())  # raises on a circle
    assert set(order) == set(MODULES)


def test_the_wheel_needs_nothing_from_the_replication():
    shipped = [module for module in MODULES if layer_of(module) != "replication"]
    imported = set().union(*map(imports_of, shipped))
    assert "replication" not in map(layer_of, imported)
