"""Linearises any law about steady driving, from the function that the simulation calls."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...theory.quasipolynomial import QuasiPolynomial
from ...theory.roots import NoPredictionError
from ...theory.strings import LinearVehicle
from ..base import Array, Controller, memory_of
from ..signals import by_radio, is_flag, is_further, neighbour_of
from .memory import remembered
from .slopes import slopes_of
from .steady import Input, Steady, probe, rounding_noise

_CONSTANT_SIGNALS = ("speed_limit", "time")
_REFERENCE = "reference"

_ONE, _S, _S2, _S3 = (QuasiPolynomial.of([0.0] * power + [1.0]) for power in range(4))
_MINUS_ONE = _ONE * -1.0
_MOTION = {"distance": _ONE, "speed": _S, "acceleration": _S2, "jerk": _S3}
_HOLD_NODES = 4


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

    Each lag is that vehicle's actuator lag, or None if no message comes from it, and each
    `_delay` of another vehicle its dead time. `further` names the signals that reach this one from
    other neighbours, each with that neighbour's lag, dead time and gain. A `_gain` is the
    acceleration that a command of 1 m/s² brings about. `message_ages` are the ages of the newest
    V2V message beyond `v2v_delay`, each with its weight.
    """

    actuator_lag: float = 0.0
    sensor_delay: float = 0.0
    v2v_delay: float = 0.0
    predecessor_lag: float | None = None
    has_predecessor: bool = True
    has_follower: bool = True
    head_offset: int = -1
    head_lag: float | None = None
    actuator_delay: float = 0.0
    period: float = 0.0
    predecessor_delay: float = 0.0
    head_delay: float = 0.0
    further: tuple[tuple[str, tuple[float, float, float]], ...] = ()
    actuator_gain: float = 1.0
    predecessor_gain: float = 1.0
    head_gain: float = 1.0
    message_ages: tuple[tuple[float, float], ...] = ()


@remembered
def linearise(controller: Controller, steady: Steady, absent: tuple[str, ...] = ()) -> LinearLaw:
    """The law's derivatives at an equilibrium. Raises `NoPredictionError` at a kink or a jump.

    Signals that are `absent`, with nobody there, stay as they are: a law may test for that value.
    """
    if memory_of(type(controller)):
        raise NoPredictionError(f"'{controller.name}' has memory of its own")
    result, reads = probe(controller, steady)
    if not abs(result.acceleration[0]) < 1e-6 + 4 * rounding_noise(controller, steady):
        raise NoPredictionError(f"'{controller.name}' does not hold {steady.speed:g} m/s here")
    fixed = (*_CONSTANT_SIGNALS, *absent, "state")
    inputs = [key for key in reads if key[0] not in fixed and not is_flag(key[0])]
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
    """The closed loop of a law and its vehicle, k U e^(−φ s) = s² (τ s + 1) X."""
    if around.period and len(law.denominator) > 1:
        raise NoPredictionError("a sampled law has states, which it can only step once a period")
    products = defaultdict(list)
    for (signal, asked), gain in law.gains.items():
        if signal == "reference_speed":
            delay = 0.0
        elif by_radio(signal):
            delay = max(asked, around.v2v_delay)
        else:
            delay = asked + around.sensor_delay
        response = QuasiPolynomial(((round(delay + around.actuator_delay, 12), gain),))
        response = response * _hold(around.period) if around.period else response
        if around.message_ages and by_radio(signal):
            response *= _mean_of_delays(around.message_ages)
        for source, factor in _in_positions(signal, around).items():
            products[source].append((factor, response))
    terms = {source: QuasiPolynomial.sum_of_products(pairs) for source, pairs in products.items()}
    filters = _filters(law.smoothing, law.denominator)
    own = filters * _command(around.actuator_lag, 0.0, around.actuator_gain) - terms.pop(
        0, QuasiPolynomial()
    )
    reference = terms.pop(_REFERENCE, QuasiPolynomial())
    couplings = tuple(sorted((int(offset), term) for offset, term in terms.items() if term))
    return LinearVehicle(own, couplings, reference, _time_gap(law), around.actuator_delay)


@lru_cache(maxsize=64)
def _filters(smoothing: float, denominator: tuple[float, ...]) -> QuasiPolynomial:
    return QuasiPolynomial.of([1.0, smoothing]) * QuasiPolynomial.of(denominator)


@lru_cache(maxsize=64)
def _command(lag: float, dead_time: float, gain: float) -> QuasiPolynomial:
    """A vehicle's command in terms of its position, which follows only after the dead time."""
    return QuasiPolynomial.of([0.0, 0.0, 1.0 / gain, lag / gain], 0.0 - dead_time)


@lru_cache(maxsize=64)
def _hold(period: float) -> QuasiPolynomial:
    """(1 − e^(−sT)) / (sT) is the mean of all delays up to T. Gauss's rule for it adds no root."""
    nodes, weights = np.polynomial.legendre.leggauss(_HOLD_NODES)
    delays = (period * (nodes + 1) / 2).tolist()
    return _mean_of_delays(tuple(zip(delays, (weights / 2).tolist(), strict=True)))


@lru_cache(maxsize=64)
def _mean_of_delays(weighted: tuple[tuple[float, float], ...]) -> QuasiPolynomial:
    return sum(
        (QuasiPolynomial.of([weight], delay) for delay, weight in weighted), QuasiPolynomial()
    )


def _in_positions(signal: str, around: Surroundings) -> dict[int | str, QuasiPolynomial]:
    """A signal in terms of positions, by offset. It mirrors what the coupling serves."""
    if signal == "reference_speed":
        return {_REFERENCE: _ONE}
    neighbour, quantity = neighbour_of(signal), signal.rpartition("_")[2]
    offset, lag, dead_time, gain = neighbour.offset if neighbour else 0, 0.0, 0.0, 1.0
    if signal.startswith("head"):
        offset, lag, dead_time = around.head_offset, around.head_lag, around.head_delay
        gain = around.head_gain
    elif signal == "predecessor_command":
        lag, dead_time, gain = (
            around.predecessor_lag,
            around.predecessor_delay,
            around.predecessor_gain,
        )
    elif is_further(signal):
        lag, dead_time, gain = dict(around.further).get(signal, (None, 0.0, 1.0))
    elif offset or quantity == "gap":
        lag = 0.0 if (around.has_follower if offset > 0 else around.has_predecessor) else None

    if lag is None:  # nobody is there
        own = quantity == "speed" or (quantity == "acceleration" and not by_radio(signal))
        return {0: _MOTION[quantity]} if own else {}
    if quantity == "gap":
        return {offset - 1: _ONE, offset: _MINUS_ONE}
    return {offset: _command(lag, dead_time, gain) if quantity == "command" else _MOTION[quantity]}


def _time_gap(law: LinearLaw) -> float | None:
    """How much the steady gap grows with the common speed, unless others' gaps decide that."""
    if any(is_further(signal) and signal.endswith("gap") for signal, _ in law.gains):
        return None
    by_gap = by_speed = 0.0
    for (signal, delay), (gain, *_) in law.gains.items():
        if signal == "gap":
            by_gap += gain
        elif signal == "distance":
            by_speed -= gain * delay
        elif signal.endswith("speed") and signal != "reference_speed":
            by_speed += gain
    return -by_speed / by_gap if by_gap else None
