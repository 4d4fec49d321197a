"""Controllers by name."""

from typing import TypeVar

from .base import Controller
from .errors import InputError, suggest

ControllerType = TypeVar("ControllerType", bound=type[Controller])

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
    return dict(sorted(_registered.items()))


def lookup(name: str) -> type[Controller]:
    """The controller that is registered under `name`."""
    known = available()
    if name not in known:
        raise InputError(f"unknown controller '{name}'. {suggest(name, known)}")
    return known[name]
