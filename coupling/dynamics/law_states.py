"""Integrates the states that a law declares, to second order and stably even if they are fast."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...controllers.base import Array, Controller
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium, probe
from .actuation import Lag
from .vehicles import Mode, Slots, Vehicles

_SLOWEST = 1e4  # s; a state that decays more slowly is treated as a plain integral


def initial_columns(controller: Controller, speed: float, start: Steady | None) -> dict[str, Any]:
    """Each state at its equilibrium, with the time constant of its own decay.

    `start` has its link and its neighbours, where those are known.
    """
    if not controller.states:
        return {}
    states = (0.0,) * len(controller.states)
    steady = replace(start or Steady(speed), speed=speed, gap=2.0 + speed, states=states)
    with suppress(NoEquilibriumError):
        steady = equilibrium(controller, steady)
    columns = {}
    for name, value in zip(controller.states, steady.states, strict=True):
        rates = probe(controller, steady, {("state", name): np.array([0.0, 1e-4])})[0].rates[name]
        decay = (rates[0] - rates[1]) / 1e-4
        time_constant = 1.0 / decay if decay > 1.0 / _SLOWEST else _SLOWEST
        columns |= {f"{part}:{name}": value for part in ("state", "input", "previous_input")}
        columns[f"time_constant:{name}"] = time_constant
    return columns


class LawStates:
    """Writes dz/dt = f as the lag T dz/dt + z = w, with the input w = z + T f."""

    def __init__(
        self, vehicles: Vehicles, names: tuple[str, ...], slots: Slots, step: float
    ) -> None:
        self._vehicles = vehicles
        self._slots = slots
        self._lags = {
            name: Lag(vehicles.extra(f"time_constant:{name}")[slots], step) for name in names
        }

    def predict(self) -> None:
        for name, lag in self._lags.items():
            start = self._get("input", name)
            end = 2.0 * start - self._get("previous_input", name)
            predicted = lag.coasting(self._get("state", name), start) + lag.end_weight * end
            self._set("predicted", name, predicted)

    def correct(self, rates: Mapping[str, Array]) -> None:
        """An overruled vehicle holds its states, so that they do not wind up."""
        modes = self._vehicles.mode[self._slots]
        in_charge = (modes == Mode.FOLLOW) | (modes == Mode.FALLBACK)
        for name, lag in self._lags.items():
            state, start = self._get("state", name), self._get("input", name)
            end = self._get("predicted", name) + lag.time_constant * rates[name]
            advanced = lag.coasting(state, start) + lag.end_weight * end
            self._set("state", name, np.where(in_charge, advanced, state))
            self._set("previous_input", name, np.where(in_charge, start, state))
            self._set("input", name, np.where(in_charge, end, state))

    def _get(self, part: str, name: str) -> Array:
        return self._vehicles.extra(f"{part}:{name}")[self._slots]

    def _set(self, part: str, name: str, values: Array) -> None:
        self._vehicles.extra(f"{part}:{name}")[self._slots] = values
