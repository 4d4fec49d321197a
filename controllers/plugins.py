"""Controllers from a user's Python file."""

import sys
import traceback
from os import PathLike
from pathlib import Path
from types import ModuleType

from .base import Controller
from .errors import InputError
from .registry import register


def load_controllers(path: str | PathLike[str]) -> list[type[Controller]]:
    """Run a Python file, and register each named `Controller` subclass that it defines."""
    path = Path(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Correct the path.") from None
    # Named after the file alone, so that the copy in a result folder counts as the same module.
    module = ModuleType(f"stringwise_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    sys.path.append(folder)  # for helpers that lie beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    found = [
        register(item)
        for item in dict.fromkeys(item for item in vars(module).values() if isinstance(item, type))
        if issubclass(item, Controller)
        and item.__module__ == module.__name__
        and "name" in vars(item)
    ]
    if not found:
        raise InputError(
            f'{path} defines no controller. Add a subclass of Controller with name = "my-law".'
        )
    return found
