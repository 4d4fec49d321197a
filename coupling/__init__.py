"""The only code that calls libsumo or traci: sensing, V2V, actuation, safety and recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .attaching import attach
    from .fleet import Fleet

__all__ = ["Fleet", "attach"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    """Late, since reading a scenario's settings should not wait for pandas and TraCI."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".fleet" if name == "Fleet" else ".attaching", __name__), name)
