"""What each vehicle hears from its predecessor."""

import numpy as np

from ..controllers.base import Array
from .history import History
from .vehicles import NOBODY, Mask, Vehicles

#: Seconds over which `link` fades out and in. A law blends with it between CACC and ACC.
_FADE_OUT, _FADE_IN = 3.0, 10.0


class Radio:
    def __init__(self, vehicles: Vehicles, history: History, step: float) -> None:
        self._vehicles = vehicles
        self._history = history
        self._step = step
        self._hears = np.zeros(0, bool)

    def update(self, first_sight: Mask) -> None:
        """`first_sight` marks vehicles that had nobody ahead, so nothing to blend from."""
        vehicles = self._vehicles
        predecessor = vehicles.predecessor
        self._hears = vehicles.connected & vehicles.connected[predecessor] & (predecessor != NOBODY)
        change = np.where(self._hears, self._step / _FADE_IN, -self._step / _FADE_OUT)
        faded = np.minimum(np.maximum(vehicles.link + change, 0.0), 1.0)
        vehicles.link = np.where(first_sight, self._hears, faded)

    def predecessor_command(self, age: int) -> Array:
        """The command that was sent `age` steps ago. The link's delay applies on reading."""
        sent = self._history.row("command", age)[self._vehicles.predecessor]
        return np.where(self._hears, sent, 0.0)
