"""The direction of imports, and what may be imported where."""

import ast
import subprocess
import sys
import tomllib
from importlib import import_module
from inspect import ismodule

import pytest

from support import ROOT

LAYERS = ["theory", "controllers", "sumo_networks", "coupling", "experiments", "cli"]
POSIX_ONLY = {"fcntl", "pwd", "grp", "resource", "termios", "pty", "tty"}


def imports_of(path):
    """The absolute name of each module that a file imports, at any depth."""
    package = ["stringwise", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = [*base, *(node.module.split(".") if node.module else [])]
            yield from ([*module, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_only_upwards_and_only_the_coupling_talks_to_sumo(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    forbidden = POSIX_ONLY | (set() if layer == "coupling" else {"libsumo", "traci"})
    if layer in ("theory", "controllers"):
        forbidden |= {"sumo", "sumolib", "matplotlib"}
    for path in (ROOT / layer).rglob("*.py"):
        for name in imports_of(path):
            assert name[0] not in forbidden, path
            assert name[0] != "stringwise" or name[1] in allowed, path


@pytest.mark.parametrize("layer", LAYERS)
def test_each_folder_exports_deliberately(layer):
    package = import_module(f"stringwise.{layer}")
    assert all(hasattr(package, name) for name in package.__all__)
    assert (ROOT / layer / "py.typed").exists()
    inner = set((ROOT / layer).rglob("*.py")) - {ROOT / layer / "__init__.py"}
    exporting = {path.stem for path in inner if "__all__" in path.read_text(encoding="utf-8")}
    assert exporting == {name for name in package.__all__ if ismodule(getattr(package, name))}


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"][
        "packages"
    ]
    folders = (file.parent for layer in LAYERS for file in (ROOT / layer).rglob("__init__.py"))
    assert set(listed) == {".".join(["stringwise", *f.relative_to(ROOT).parts]) for f in folders}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stringwise.cli", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in finished.stderr.splitlines()}
    assert "reproduce" in finished.stdout
    assert "typer" in loaded
    assert not loaded & {"libsumo", "traci", "sumo", "scipy", "matplotlib", "pandas", "numpy"}
