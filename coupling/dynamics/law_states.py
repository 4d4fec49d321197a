"""Integrates the states that a law declares: together, to second order, and stably even if fast.

With the Jacobian A, dz/dt = f is written as dz/dt = A z + w. The rest w is taken as a parabola
through its last three values, and that system is solved exactly. See docs/architecture.md.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...controllers.base import Array, Command, Controller
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from ...controllers.linear.windup import held_part
from .vehicles import Mask, Slots, Vehicles

_CONVERGED = 0.01  # of the first correction; more than this left shows that A has changed
_ROUNDING = 1e-10
_MOST_ROUNDS = 8
_SHIFT = 1e-5  # of a state, or of 1 if it is smaller


def state_column(kind: type[Controller], part: str) -> str:
    return f"{part}:{','.join(kind.states)}"


def initial_columns(controller: Controller, speed: float, start: Steady | None) -> dict[str, Any]:
    """The states at their equilibrium. `start` has its link and neighbours, where known."""
    size = len(controller.states)
    steady = replace(start or Steady(speed), speed=speed, gap=2.0 + speed, states=(0.0,) * size)
    with suppress(NoEquilibriumError):
        steady = equilibrium(controller, steady)
    parts = {
        "state": np.array(steady.states),
        "trial": np.array(steady.states),
        "rate": np.zeros(size),
        "last_state": np.array(steady.states),
        "last_rate": np.zeros(size),
        "held_part": held_part(controller, steady),
        "jacobian": np.zeros((size, size)),
        "weights": np.multiply.outer([1, 1, 1 / 2, 1 / 6], np.eye(size)),  # those for A = 0
        "overruled": False,
    }
    return {state_column(type(controller), part): value for part, value in parts.items()}


class LawStates:
    """The states of one group of vehicles. What one vehicle gets does not depend on the others."""

    def __init__(
        self, vehicles: Vehicles, kind: type[Controller], slots: Slots, step: float
    ) -> None:
        self._vehicles, self._kind, self._slots, self._step = vehicles, kind, slots, step

    def advance(self, evaluate: Callable[[], Command], overruled: Mask) -> Command:
        """To the end of the step, where `evaluate` calls the law on the trial states.

        Returns the law's result there. Those `overruled` hold what would wind up.
        """
        free = self._free_part(overruled)
        self._weigh(overruled != self._get("overruled"), free)
        self._set("overruled", overruled)
        state, rate, last_state, last_rate = map(
            self._get, ("state", "rate", "last_state", "last_rate")
        )

        def solution(end_rate: Array, end_state: Array) -> Array:
            growth, constant, ramp, square = self._get("weights").swapaxes(0, 1)
            jacobian = self._get("jacobian")
            last, start, end = (
                _times(free, slope - _times(jacobian, value))
                for slope, value in ((last_rate, last_state), (rate, state), (end_rate, end_state))
            )
            return _times(growth, state) + self._step * (
                _times(constant, start)
                + _times(ramp, (end - last) / 2)
                + _times(square, end - 2 * start + last)
            )

        trial, unsettled = solution(rate, state), np.ones(len(state), bool)
        attempt = 0
        while True:
            better = solution(self._call(evaluate, trial)[1], trial)
            enough = _CONVERGED * np.abs(better - trial).max(axis=1) + _ROUNDING
            earlier, trial = trial, np.where(unsettled[:, None], better, trial)
            result, end_rate = self._call(evaluate, trial)
            better = solution(end_rate, trial)
            unsettled &= np.abs(better - trial).max(axis=1) > enough
            if not unsettled.any() or attempt == _MOST_ROUNDS - 1:
                break
            # Newton's method, from where a wrong A cannot have thrown the trial.
            trial = np.where(unsettled[:, None], earlier if attempt else state, trial)
            has_changed = self._linearise(evaluate, trial, unsettled, free)
            newton = solution(self._call(evaluate, trial)[1], trial)
            trial = np.where(unsettled[:, None], newton, trial)
            unsettled &= has_changed | (
                attempt == 0
            )  # else more rounds cannot help, as at a switch
            attempt += 1
        self._set("last_state", state)
        self._set("last_rate", rate)
        self._set("state", better)
        self._set("rate", end_rate + _times(self._get("jacobian"), better - trial))
        return result

    def restart(self, result: Command) -> None:
        """Go on from the rates of this result, since those before belong to other settings."""
        self._set("last_state", self._get("state"))
        for part in ("rate", "last_rate"):
            self._set(part, self._rates(result))

    def advance_sampled(self, result: Command, overruled: Mask) -> None:
        """A sampled law's rates are held with its command."""
        change = self._step * _times(self._free_part(overruled), self._rates(result))
        self._set("state", self._get("state") + change)

    def _linearise(
        self, evaluate: Callable[[], Command], at: Array, which: Mask, free: Array
    ) -> Mask:
        """Find A anew for these vehicles. Returns those for which it has changed."""
        rates, jacobian = self._call(evaluate, at)[1], self._get("jacobian")
        for index, unit in enumerate(np.eye(at.shape[1])):
            shift = _SHIFT * np.maximum(np.abs(at[:, [index]]), 1.0)
            slopes = (self._call(evaluate, at + shift * unit)[1] - rates) / shift
            jacobian[which, :, index] = slopes[which]
        changed = np.asarray(~np.isclose(jacobian, self._get("jacobian"), 1e-3).all(axis=(1, 2)))
        self._set("jacobian", np.where(changed[:, None, None], jacobian, self._get("jacobian")))
        self._weigh(changed, free)
        return changed

    def _weigh(self, which: Mask, free: Array) -> None:
        """The step's weights of the state, and of w, its slope and its curvature."""
        if not which.any():
            return
        from scipy.linalg import expm  # late, as it is slow to import

        size, weights = len(self._kind.states), self._get("weights")
        system = np.tile(np.eye(4 * size, k=size), (int(which.sum()), 1, 1))
        system[:, :size, :size] = self._step * (free @ self._get("jacobian"))[which]
        weights[which] = np.stack(np.split(expm(system)[:, :size], 4, axis=2), axis=1)
        self._set("weights", weights)

    def _free_part(self, overruled: Mask) -> Array:
        return np.eye(len(self._kind.states)) - overruled[:, None, None] * self._get("held_part")

    def _call(self, evaluate: Callable[[], Command], trial: Array) -> tuple[Command, Array]:
        self._set("trial", trial)
        return (result := evaluate()), self._rates(result)

    def _rates(self, result: Command) -> Array:
        rates = np.empty((len(self._slots), len(self._kind.states)))
        for index, name in enumerate(self._kind.states):
            rates[:, index] = result.rates[name]
        return rates

    def _get(self, part: str) -> Array:
        return self._vehicles.extra(state_column(self._kind, part))[self._slots]

    def _set(self, part: str, values: Array | Mask) -> None:
        self._vehicles.extra(state_column(self._kind, part))[self._slots] = values


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices * vectors[:, None, :]).sum(axis=2)
