"""A user's controllers, made ready for another process: as files, or as pickled classes."""

import ast
import inspect
import site
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ...controllers import Controller, InputError
from ..scenario import Scenario

_NEVER_OWN = {"stringwise", *sys.stdlib_module_names} - {"__main__"}
_INSTALLED = (*site.getsitepackages(), site.getusersitepackages())


def with_helpers(file: Path) -> list[Path]:
    """A Python file, and the modules and packages beside it that it imports."""
    found = [file]
    for source in found:
        for name in _imported(source):
            package = file.parent / name
            beside = [package.with_suffix(".py"), *sorted(package.rglob("*.py"))]
            if name != "stringwise":
                found += [path for path in beside if path.is_file() and path not in found]
    return found


def _imported(source: Path) -> Iterator[str]:
    try:
        tree = ast.parse(source.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def loose_classes(scenario: Scenario) -> list[type[Controller]]:
    """The scenario's laws that are neither built in nor from one of its controller files."""
    in_files = {f"stringwise_user_{Path(file).stem}" for file in scenario.controller_files}
    tables = [*scenario.vehicles, scenario.leader]
    classes = [type(table.law) for table in tables if table and table.law]
    return [kind for kind in classes if not (_is_ours(kind) or kind.__module__ in in_files)]


def pickled(classes: Sequence[type[Controller]]) -> bytes:
    """With their code, unless they are installed: a worker cannot import a script or notebook."""
    bases = (base for kind in classes for base in kind.__mro__ if not _is_ours(base))
    homes = filter(None, (_own_file(sys.modules.get(base.__module__)) for base in bases))
    files = {file for home in set(homes) for file in with_helpers(home)}
    modules = [module for module in list(sys.modules.values()) if _own_file(module) in files]
    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(list(classes))
        except Exception as error:
            raise InputError(
                f"controller '{', '.join(kind.name for kind in classes)}' cannot be sent to other "
                f"processes ({error}). Put it in a file, and list that in controller_files."
            ) from None


def essence(item: Any, seen: frozenset[int] = frozenset()) -> Any:
    """A class's code as plain data. Unlike its pickle, it is the same in every process."""
    if id(item) in seen:
        return None
    seen |= {id(item)}
    if isinstance(item, type) and _is_users(item):
        members = {k: v for k, v in vars(item).items() if not k.startswith(("__", "_abc"))}
        return essence([members, item.__bases__], seen)
    if isinstance(item, FunctionType) and _is_users(item):
        used = inspect.getclosurevars(item)
        return essence([item.__code__, item.__defaults__, used.globals, used.nonlocals], seen)
    if isinstance(item, CodeType):
        return essence([item.co_code, item.co_names, item.co_consts], seen)
    if isinstance(item, staticmethod | classmethod | property):
        return essence(item.fget if isinstance(item, property) else item.__func__, seen)
    if isinstance(item, dict):
        return essence(sorted(item.items(), key=lambda pair: str(pair[0])), seen)
    if isinstance(item, list | tuple):
        return [essence(part, seen) for part in item]
    if isinstance(item, np.ndarray | np.generic):
        return essence(item.tolist(), seen)
    return repr(item) if isinstance(item, int | float | str | bytes) else None


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("stringwise.")


def _is_users(item: type | FunctionType) -> bool:
    module = sys.modules.get(item.__module__)
    return module is None or item.__module__ == "__main__" or _own_file(module) is not None


def _own_file(module: ModuleType | None) -> Path | None:
    """The source of a module that is neither installed nor part of Python."""
    names = vars(module) if isinstance(module, ModuleType) else {}
    file, name = names.get("__file__"), str(names.get("__name__"))
    if not isinstance(file, str) or name.partition(".")[0] in _NEVER_OWN:
        return None
    return None if file.startswith(_INSTALLED) else Path(file)
