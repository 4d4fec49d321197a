"""The only code that calls libsumo or traci: sensing, V2V, actuation, safety and recording."""

__all__ = []
