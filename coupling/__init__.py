"""The only code that calls libsumo or traci: sensing, V2V, actuation, safety and recording."""

from .attaching import Fleet, attach

__all__ = ["Fleet", "attach"]
