"""Places on a running simulation's network."""

from typing import Any

from sumolib.geomhelper import polyLength, positionAtShapeOffset


class Landmarks:
    """A `kind` is "edge" or "junction"."""

    def __init__(self, sumo: Any) -> None:
        self._sumo = sumo

    def names(self, kind: str) -> list[str]:
        return [name for name in getattr(self._sumo, kind).getIDList() if not name.startswith(":")]

    def centre(self, kind: str, name: str) -> tuple[float, float]:
        if kind == "junction":
            x, y = self._sumo.junction.getPosition(name)
        else:
            shape = self._sumo.lane.getShape(f"{name}_0")
            x, y = positionAtShapeOffset(shape, polyLength(shape) / 2) or shape[0]
        return x, y
