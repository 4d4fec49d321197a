"""The only code that calls libsumo or traci: sensing, V2V, actuation, safety and recording."""

from .attaching import attach
from .fleet import Fleet

__all__ = ["Fleet", "attach"]
