"""The direction of imports, and what may be imported where."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import packages_distributions
from inspect import ismodule
from itertools import chain

import pytest

from support import ROOT

LAYERS = ["theory", "controllers", "sumo_networks", "coupling", "experiments", "cli"]
#: Each folder imports only from those in earlier lines. "." stands for the files at the top.
INNER = {
    "controllers": [".", "laws linear", "estimation", "roadside"],
    "coupling": ["dynamics", "settings", "sumo", ".", "gui"],
    "experiments": [
        *(". storage", "scenario", "prediction", "runs", "measurement", "findings", "running"),
        *("charts sweeps comparison fitting learning", "effects", "reports", "studies"),
    ],
}
DOOR = ("experiments.drawing", "experiments.reports.door")
POSIX_ONLY = {"fcntl", "pwd", "grp", "resource", "termios", "pty", "tty"}
SUMO = {"sumo", "sumolib", "libsumo", "traci"}
DRAWING = {"matplotlib", "jinja2"}

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


@cache
def statements_of(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8")).body


def is_for_types(statement):
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"


@cache
def imports_of(module, for_types=True):
    """Our own modules and the outside packages that it imports, inside functions too."""
    path, own, outside = MODULES[module], set(), set()
    tree = ast.Module([n for n in statements_of(module) if for_types or not is_for_types(n)], [])
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            outside |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            outside.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*base, alias.name])
                own.add(whole if whole in MODULES else ".".join(base))
    return {name for name in own if (module, name) != DOOR}, outside


def place_of(module):
    """Its layer and its folder there. A layer's __init__ gathers all folders, so it has none."""
    layer, *inner = MODULES[module].relative_to(ROOT).parts
    return layer, None if module == layer else inner[0] if len(inner) > 1 else "."


def test_imports_run_one_way_between_the_layers_and_inside_them():
    wrong = []
    for module in MODULES:
        layer, folder = place_of(module)
        rank = {f: n for n, line in enumerate(INNER.get(layer, ["."])) for f in line.split()}
        assert folder is None or folder in rank, f"give {layer}/{folder} its line in INNER"
        for name in imports_of(module)[0]:
            other_layer, other = place_of(name)
            if other_layer != layer:
                allowed = LAYERS.index(other_layer) < LAYERS.index(layer)
            else:
                allowed = folder in (None, other) or (other and rank[other] < rank[folder])
            wrong += [] if allowed else [f"{module} imports {name}"]
    assert wrong == []


def test_no_import_circle_is_left_but_the_door():
    TopologicalSorter({module: imports_of(module)[0] for module in MODULES}).prepare()


def test_sumo_and_drawing_stay_in_their_folders():
    wrong = []
    for module in MODULES:
        layer, folder = place_of(module)
        forbidden = POSIX_ONLY | {"stringwise"}
        if layer in ("theory", "controllers") or folder == "dynamics":
            forbidden |= SUMO
            wrong += [(module, n) for n in imports_of(module)[0] if n.startswith("sumo_networks")]
        elif layer != "coupling":
            forbidden |= {"libsumo", "traci"}
        if folder not in ("reports", "studies", "gui"):
            forbidden |= DRAWING
        wrong += [(module, name) for name in imports_of(module, False)[1] & forbidden]
    assert wrong == []


@pytest.mark.parametrize("layer", LAYERS)
def test_each_folder_exports_deliberately(layer):
    package = import_module(f"stringwise.{layer}")
    assert all(hasattr(package, name) for name in package.__all__)
    assert (ROOT / layer / "py.typed").exists()
    inner = set((ROOT / layer).rglob("*.py")) - {ROOT / layer / "__init__.py"}
    exporting = {path.stem for path in inner if "__all__" in path.read_text(encoding="utf-8")}
    assert exporting == {name for name in package.__all__ if ismodule(getattr(package, name))}


def test_every_folder_of_modules_is_a_package_so_that_it_is_installed():
    assert [p for p in MODULES.values() if not p.with_name("__init__.py").exists()] == []


def test_results_load_no_drawing_library():
    code = (
        "import sys; from stringwise.experiments import builtin_studies; builtin_studies();"
        "print(*sys.modules); from stringwise.experiments import *; print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    to_list, with_all_names = (set(printed.splitlines()[n].split()) for n in (0, -1))
    assert "numpy" not in to_list
    assert "pandas" in with_all_names
    assert not DRAWING & with_all_names


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stringwise.cli", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in finished.stderr.splitlines()}
    assert "reproduce" in finished.stdout
    assert "typer" in loaded
    assert not loaded & {"libsumo", "traci", "sumo", "scipy", "matplotlib", "pandas", "numpy"}


def test_every_outside_package_is_one_that_the_wheel_asks_for():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]

    def names(requirements):
        return {re.split(r"[^\w-]", line)[0].lower().replace("_", "-") for line in requirements}

    # Matplotlib brings fontTools, and Dask's extra brings distributed.
    declared = names(chain(project["dependencies"], *extras, ["fonttools", "distributed"]))
    sources = packages_distributions()
    used = set().union(*(imports_of(module)[1] for module in MODULES)) - sys.stdlib_module_names
    assert not [package for package in used if not names(sources[package]) & declared]
