"""Controllers by name."""

import warnings
from importlib.metadata import entry_points
from typing import TypeVar

from .base import Controller
from .errors import InputError, suggest

ControllerType = TypeVar("ControllerType", bound=type[Controller])

ENTRY_POINT_GROUP = "stringwise.controllers"

_registered: dict[str, type[Controller]] = {}


def register(controller: ControllerType) -> ControllerType:
    """Class decorator that makes a controller available to scenarios under its `name`."""
    name = getattr(controller, "name", None)
    if not isinstance(name, str) or not name:
        raise InputError(f'{controller.__name__} needs a name: add a line such as name = "my-law".')
    holder = _registered.get(name, controller)
    # A notebook cell that runs again defines the same class anew.
    if (holder.__module__, holder.__qualname__) != (controller.__module__, controller.__qualname__):
        raise InputError(
            f"the controller name '{name}' belongs to {holder.__module__}.{holder.__qualname__}. "
            f"Give {controller.__name__} another name."
        )
    _registered[name] = controller
    return controller


def available() -> dict[str, type[Controller]]:
    """Every registered controller, by name."""
    _load_entry_points()
    return dict(sorted(_registered.items()))


def _load_entry_points(wanted: str | None = None) -> None:
    """A package that fails to load matters only to those who ask for its controller."""
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name not in _registered and wanted in (None, entry.name):
            try:
                _registered[entry.name] = register(entry.load())
            except Exception as error:
                problem = (
                    f"controller '{entry.name}' cannot be loaded from {entry.value}: {error!r}"
                )
                if wanted:
                    raise InputError(f"{problem}. Repair or reinstall its package.") from error
                warnings.warn(problem, stacklevel=3)


def lookup(name: str) -> type[Controller]:
    """The controller that is registered under `name`."""
    if name not in _registered:
        name = {known.lower(): known for known in _registered}.get(name.strip().lower(), name)
    if name not in _registered:
        _load_entry_points(name)
    if name not in _registered and name.lower().endswith(".py"):
        raise InputError(
            f"'{name}' is a file. List it in controller_files and name its controller here, or "
            f"use --controller {name}."
        )
    if name not in _registered:
        raise InputError(f"unknown controller '{name}'. {suggest(name, available())}")
    return _registered[name]
