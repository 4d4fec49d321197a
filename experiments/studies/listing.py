"""The built-in papers and studies: the folders beside this file.

A folder's `__init__.py` has its subject as the docstring and, for a paper, its place among the
papers as `PAPER`. Its `study.py` has the `STUDY`, which listing them does not import.
"""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType


def study_folders() -> dict[str, ModuleType]:
    names = [found.name for found in iter_modules([str(Path(__file__).parent)]) if found.ispkg]
    modules = {name.replace("_", "-"): import_module(f".{name}", __package__) for name in names}
    return dict(sorted(modules.items(), key=lambda item: getattr(item[1], "PAPER", 0)))


def _subjects(papers: bool) -> dict[str, str]:
    chosen = {
        n: module for n, module in study_folders().items() if hasattr(module, "PAPER") == papers
    }
    return {name: (module.__doc__ or "").removesuffix(".") for name, module in chosen.items()}


def builtin_studies() -> dict[str, str]:
    """The name and subject of each built-in study that is not a paper."""
    return _subjects(papers=False)


def builtin_papers() -> dict[str, str]:
    return _subjects(papers=True)
