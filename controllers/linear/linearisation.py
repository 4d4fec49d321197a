"""Linearises any law about steady driving, from the function that the simulation calls."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...theory.quasipolynomial import QuasiPolynomial
from ...theory.roots import NoPredictionError
from ...theory.strings import LinearVehicle
from ..base import MESSAGE_SIGNALS, Array, Controller
from .memory import remembered
from .slopes import slopes_of
from .steady import Input, Steady, probe, rounding_noise

_CONSTANT_SIGNALS = ("link", "speed_limit")
_REFERENCE = "reference"

_ONE, _S, _S2, _S3 = (QuasiPolynomial.of([0.0] * power + [1.0]) for power in range(4))
_MINUS_ONE = _ONE * -1.0


@dataclass(frozen=True)
class LinearLaw:
    """(1 + smoothing · s) · denominator · U = Σ gains[signal, delay] · signal(t − delay).

    Gains and denominator are polynomials in s, lowest power first; for a law without states
    they are constants.
    """

    gains: dict[tuple[str, float], tuple[float, ...]]
    denominator: tuple[float, ...] = (1.0,)
    smoothing: float = 0.0


@dataclass(frozen=True)
class Surroundings:
    """A vehicle's hardware, and whom it can sense or hear.

    Each lag is that vehicle's actuator lag, or None if no message comes from it.
    """

    actuator_lag: float = 0.0
    sensor_delay: float = 0.0
    v2v_delay: float = 0.0
    predecessor_lag: float | None = None
    has_predecessor: bool = True
    has_follower: bool = True
    head_offset: int = -1
    head_lag: float | None = None


@remembered
def linearise(controller: Controller, steady: Steady, absent: tuple[str, ...] = ()) -> LinearLaw:
    """The law's derivatives at an equilibrium. Raises `NoPredictionError` at a kink or a jump.

    Signals that are `absent`, with nobody there, stay as they are: a law may test for that value.
    """
    result, reads = probe(controller, steady)
    if not abs(result.acceleration[0]) < 1e-6 + 4 * rounding_noise(controller, steady):
        raise NoPredictionError(f"'{controller.name}' does not hold {steady.speed:g} m/s here")
    inputs = [key for key in reads if key[0] not in (*_CONSTANT_SIGNALS, *absent, "state")]
    states: list[Input] = [("state", name) for name in controller.states]
    slopes = slopes_of(controller, steady, [*inputs, *states])
    smoothing = float(np.ravel(result.smoothing)[0])
    keys = [(signal, float(delay)) for signal, delay in inputs]
    direct, from_states = slopes[0, : len(inputs)], slopes[0, len(inputs) :]
    if not states:
        gains = {key: (float(gain),) for key, gain in zip(keys, direct, strict=True) if gain}
        return LinearLaw(gains, smoothing=smoothing)

    # c (sI − A)⁻¹ b + d = [det(sI − A + b c) + (d − 1) det(sI − A)] / det(sI − A)
    among_states, into_states = slopes[1:, len(inputs) :], slopes[1:, : len(inputs)]
    denominator = np.poly(among_states)
    gains = {}
    for key, column, gain in zip(keys, into_states.T, direct, strict=True):
        numerator = np.poly(among_states - np.outer(column, from_states)) + (gain - 1) * denominator
        gains[key] = _ascending(numerator)
    return LinearLaw(gains, _ascending(denominator), smoothing)


def _ascending(polynomial: Array) -> tuple[float, ...]:
    return tuple(np.where(np.abs(polynomial) < 1e-12, 0.0, polynomial.real)[::-1].tolist())


def linear_vehicle(law: LinearLaw, around: Surroundings) -> LinearVehicle:
    """The closed loop of a law and its vehicle, U = s² (τ s + 1) X."""
    terms: dict[int | str, QuasiPolynomial] = defaultdict(QuasiPolynomial)
    for (signal, asked), gain in law.gains.items():
        if signal == "reference_speed":
            delay = 0.0
        elif signal in MESSAGE_SIGNALS:
            delay = max(asked, around.v2v_delay)
        else:
            delay = asked + around.sensor_delay
        for source, factor in _in_positions(signal, around).items():
            terms[source] += factor * QuasiPolynomial.of(gain, delay)
    filters = QuasiPolynomial.of([1.0, law.smoothing]) * QuasiPolynomial.of(law.denominator)
    own = filters * _command(around.actuator_lag) - terms.pop(0, QuasiPolynomial())
    reference = terms.pop(_REFERENCE, QuasiPolynomial())
    couplings = tuple(sorted((int(offset), term) for offset, term in terms.items() if term))
    return LinearVehicle(own, couplings, reference, _time_gap(law))


@lru_cache(maxsize=64)
def _command(lag: float) -> QuasiPolynomial:
    return QuasiPolynomial.of([0.0, 0.0, 1.0, lag])


def _in_positions(signal: str, around: Surroundings) -> dict[int | str, QuasiPolynomial]:
    """A signal in terms of positions, by offset. It mirrors what the coupling serves."""
    ahead, behind = -int(around.has_predecessor), int(around.has_follower)
    heard, head = around.predecessor_lag, around.head_lag
    table: dict[str, dict[int | str, QuasiPolynomial]] = {
        "distance": {0: _ONE},
        "speed": {0: _S},
        "acceleration": {0: _S2},
        "jerk": {0: _S3},
        "gap": {-1: _ONE, 0: _MINUS_ONE} if ahead else {},
        "predecessor_speed": {ahead: _S},
        "predecessor_acceleration": {ahead: _S2},
        "follower_gap": {0: _ONE, 1: _MINUS_ONE} if behind else {},
        "follower_speed": {behind: _S},
        "predecessor_command": {} if heard is None else {-1: _command(heard)},
        "head_command": {} if head is None else {around.head_offset: _command(head)},
        "head_speed": {0 if head is None else around.head_offset: _S},
        "reference_speed": {_REFERENCE: _ONE},
    }
    return table[signal]


def _time_gap(law: LinearLaw) -> float | None:
    """How much the steady gap grows with the common speed."""
    by_gap = by_speed = 0.0
    for (signal, delay), (gain, *_) in law.gains.items():
        if signal == "gap":
            by_gap += gain
        elif signal == "distance":
            by_speed -= gain * delay
        elif signal.endswith("speed") and signal != "reference_speed":
            by_speed += gain
    return -by_speed / by_gap if by_gap else None
