"""A law in steady driving: what it reads there, and the gap at which it is content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from ..base import Array, Command, Controller, Value
from ..errors import ControllerError, InputError
from ..failures import initial_memory, reason_for, shaped_outputs
from ..signals import Signal, Via, is_flag, neighbour_of, signal_name
from .memory import remembered

#: A signal and the delay with which it is read, or ("state", name).
Input = tuple[str, float | str]

_CANDIDATE_GAPS = np.concatenate([[1e-6], np.geomspace(0.01, 5000.0, 400)])  # m
_GAP_TOLERANCE = 1e-13  # m
_RESIDUAL = 1e-8  # m/s²
_NODES = chebyshev.chebpts1(64)
_BASIS = chebyshev.chebvander(_NODES, 10)
#: Leaves of values at the nodes what no smooth curve explains.
_ROUGHNESS = np.eye(len(_NODES)) - _BASIS @ np.linalg.pinv(_BASIS)
_LEAST_NOISE, _MOST_NOISE = 1e-9, 1e-4  # m/s²; below is double precision, and above a jump


class NoEquilibriumError(InputError):
    """At this speed, no gap makes the law's command zero."""


@dataclass(frozen=True)
class Steady:
    """Driving at a constant speed among vehicles that do the same.

    `around` has the signals of neighbours that are known to differ: by default every one is there,
    keeps the same gap, and is linked as the predecessor is.
    """

    speed: float
    gap: float = 0.0
    link: float = 1.0
    speed_limit: float = 40.0
    around: tuple[tuple[str, float], ...] = ()
    states: tuple[float, ...] = ()

    def value(self, signal: str, delay: float) -> float:
        if signal == "distance":
            return -self.speed * delay
        usual = {"speed": self.speed, "gap": self.gap, "link": self.link, "present": 1.0}
        usual["limit"] = self.speed_limit
        return dict(self.around).get(signal, usual.get(signal.rpartition("_")[2], 0.0))


#: Here a law reads all that it may, both with its link and in its fallback.
HALF_LINKED = Steady(10.0, 20.0, link=0.5)


@dataclass
class SteadyReader:
    """Serves `count` variants of steady driving, each with its own offsets, and notes the reads."""

    steady: Steady
    kind: type[Controller]
    count: int
    offsets: Mapping[Input | str, Array]
    inputs: dict[Input, float] = field(default_factory=dict)

    def __call__(
        self,
        signal: Signal,
        delay: Value = 0.0,
        *,
        ahead: int = 0,
        behind: int = 0,
        via: Via | None = None,
    ) -> Array:
        name, seconds = signal_name(signal, ahead, behind, via), float(np.ravel(delay)[0])
        return self._serve((name, seconds), self.steady.value(name, seconds))

    def state(self, name: str) -> Array:
        states = self.steady.states or (0.0,) * len(self.kind.states)
        return self._serve(("state", name), dict(zip(self.kind.states, states, strict=True))[name])

    def memory(self, name: str) -> Array:
        return np.repeat(initial_memory(self.kind, name)[None], self.count, axis=0)

    def _serve(self, key: Input, value: float) -> Array:
        self.inputs[key] = value
        offset = self.offsets.get(key, self.offsets.get(key[0], 0.0))
        return np.full(self.count, value) + offset


def probe(
    controller: Controller, steady: Steady, offsets: Mapping[Input | str, Array] | None = None
) -> tuple[Command, dict[Input, float]]:
    """Call the law near steady driving. Returns its result, and what it read with the values.

    `offsets` shifts one read, or every read of a signal, by a different amount in each variant.
    """
    offsets = offsets or {}
    count = max((len(offset) for offset in offsets.values()), default=1)
    reader = SteadyReader(steady, type(controller), count, offsets)
    try:
        with np.errstate(all="ignore"):
            result = controller.repeated(count).evaluate(reader)
        shaped_outputs(result, count, bool(reader.inputs))
        acceleration = np.broadcast_to(np.asarray(result.acceleration, float), count)
        rates = {name: np.broadcast_to(result.rates[name], count) for name in controller.states}
    except Exception as error:
        raise ControllerError(
            f"controller '{controller.name}' failed in steady driving at {steady.speed:g} m/s: "
            f"{reason_for(error, type(controller))}"
        ) from error
    return Command(acceleration, result.smoothing, rates), reader.inputs


def outputs_near(
    controller: Controller, steady: Steady, inputs: Sequence[Input], shifts: Array
) -> Array:
    """The command and the states' rates, by output, by the one input that is shifted, by shift."""
    offsets = dict(zip(inputs, np.kron(np.eye(len(inputs)), shifts), strict=True))
    result = probe(controller, steady, offsets)[0]  # pyright: ignore[reportArgumentType]
    outputs = np.array([result.acceleration, *result.rates.values()])
    return outputs.reshape(len(outputs), len(inputs), len(shifts))


@remembered
def signals_read(controller: Controller, steady: Steady) -> frozenset[str]:
    return frozenset(signal for signal, _ in probe(controller, steady)[1])


def gaps_read(controller: Controller, steady: Steady) -> dict[str, int]:
    """The other vehicles' gaps that it reads, each with that vehicle's offset."""
    found = {name: neighbour_of(name) for name in signals_read(controller, steady)}
    return {name: other.offset for name, other in found.items() if other and other[0] == "gap"}


@remembered
def rounding_noise(controller: Controller, steady: Steady) -> float:
    """How far rounding moves the outputs of a law that computes in single precision; else zero."""
    inputs = [key for key in probe(controller, steady)[1] if not is_flag(key[0])]
    if not inputs:
        return 0.0
    # Rounding roughens both of two stretches beside the equilibrium, and a kink at most one.
    shifts = 1e-3 * np.concatenate([3 + _NODES, 6 + _NODES])
    outputs = outputs_near(controller, steady, inputs, shifts).reshape(-1, 2, len(_NODES))
    with np.errstate(invalid="ignore"):
        noise = float(np.abs(outputs @ _ROUGHNESS).max(axis=(0, 2)).min())
    return noise if _LEAST_NOISE < noise < _MOST_NOISE else 0.0


def solve(residuals: Callable[[Array], Array], guess: Array, noise: float) -> Array | None:
    """Where the residuals vanish to within the laws' rounding `noise`, or None."""
    from scipy.optimize import approx_fprime, least_squares  # late, as it is slow to import

    if not np.isfinite(residuals(guess)).all():
        return None
    slopes = (lambda at: approx_fprime(at, residuals, 1e-2)) if noise else "2-point"
    found = least_squares(residuals, guess, slopes, xtol=1e-14, ftol=1e-14, gtol=1e-14)  # pyright: ignore[reportArgumentType]
    return found.x if np.abs(found.fun).max() <= _RESIDUAL + 4 * noise else None


@remembered
def equilibrium(controller: Controller, steady: Steady) -> Steady:
    """`steady` with the gap, and the law's own states, at which nothing changes.

    A law that does not follow keeps the gap that `steady` has.
    """
    _check_pure(controller, steady)
    if controller.states:
        return _solve_with_states(controller, steady)
    if not controller.follows:
        return steady
    moving = ["gap", *gaps_read(controller, steady).keys() - dict(steady.around).keys()]
    steady = replace(steady, gap=0.0)

    def command(gaps: Array) -> Array:
        return probe(controller, steady, dict.fromkeys(moving, gaps))[0].acceleration

    commands = command(_CANDIDATE_GAPS)
    signs = np.sign(commands)
    if np.isnan(signs).all():
        raise ControllerError(
            f"controller '{controller.name}' failed in steady driving at {steady.speed:g} m/s: "
            "its command is nan"
        )
    if not signs.any():
        raise NoEquilibriumError(f"'{controller.name}' does not react to the gap")
    crossings = np.flatnonzero((signs[1:] != signs[:-1]) & ~np.isnan(signs[1:] + signs[:-1]))
    if not len(crossings):
        if abs(command(np.zeros(1))[0]) < _RESIDUAL:
            return steady
        raise _no_equilibrium(controller, steady)
    low, high = _CANDIDATE_GAPS[crossings[0] : crossings[0] + 2]
    # At rest or at its top speed a law may be content with a range of gaps: find that range's edge.
    on_plateau = not signs[crossings[0] : crossings[0] + 2].all()

    def residual(gap: float) -> float:
        value = command(np.array([gap]))[0]
        return abs(value) - 1e-14 if on_plateau else value

    # Most laws are linear in the gap, and then the chord finds it.
    below, above = commands[crossings[0] : crossings[0] + 2].tolist()
    chord = float(low) - below * float(high - low) / (above - below)
    sides = chord - _GAP_TOLERANCE, chord + _GAP_TOLERANCE
    if not on_plateau and low < chord < high and residual(sides[0]) * residual(sides[1]) < 0:
        return replace(steady, gap=chord)
    from scipy.optimize import brentq  # late, as it is slow to import

    gap = brentq(residual, low, high, xtol=_GAP_TOLERANCE)
    return replace(steady, gap=float(gap))  # pyright: ignore[reportArgumentType]


def _check_pure(controller: Controller, steady: Steady) -> None:
    gaps = np.array([10.0, 30.0, 100.0])
    first, second = (probe(controller, steady, {"gap": gaps})[0].acceleration for _ in range(2))
    if not np.array_equal(first, second, equal_nan=True):
        raise ControllerError(
            f"controller '{controller.name}' gives different commands for the same signals, so it "
            "has no equilibrium. Take the random numbers out of it, and declare what it remembers."
        )


def _solve_with_states(controller: Controller, steady: Steady) -> Steady:
    def candidate(unknowns: Array) -> Steady:
        gap = float(unknowns[0]) if controller.follows else steady.gap
        return replace(steady, gap=gap, states=tuple(map(float, unknowns[1:])))

    def residuals(unknowns: Array) -> Array:
        result = probe(controller, candidate(unknowns))[0]
        return np.concatenate([result.acceleration, *result.rates.values()])

    guess = np.array([2.0 + steady.speed, *np.zeros(len(controller.states))])
    solution = solve(residuals, guess, rounding_noise(controller, candidate(guess)))
    if solution is None and controller.follows:
        # A rate that saturates at the guess has no slope to follow. Start where it changes sign.
        result = probe(controller, candidate(0 * guess), {"gap": _CANDIDATE_GAPS})[0]
        signs = np.sign(np.broadcast_arrays(result.acceleration, *result.rates.values()))
        for place in np.flatnonzero((signs[:, 1:] * signs[:, :-1] < 0).any(axis=0))[:3]:
            for gap in np.linspace(_CANDIDATE_GAPS[place], _CANDIDATE_GAPS[place + 1], 9):
                guess[0], noise = gap, rounding_noise(controller, candidate(guess))
                if (solution := solve(residuals, guess, noise)) is not None:
                    return candidate(solution)
    if solution is None:
        raise _no_equilibrium(controller, steady)
    return candidate(solution)


def _no_equilibrium(controller: Controller, steady: Steady) -> NoEquilibriumError:
    return NoEquilibriumError(
        f"'{controller.name}' has no gap at which it holds {steady.speed:g} m/s"
    )
