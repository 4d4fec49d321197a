"""Any law behind a measured predecessor, by integrating its own function.

As in the coupling, the law is asked for the end of each step, and lags are solved exactly for a
demand that is linear over it. Many windows and parameter sets advance as one batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Array, Command, Controller, Value
from ..errors import ControllerError, InputError, StringwiseError
from ..failures import reason_for
from ..signals import signal_name
from .following import Stretch

STEP = 0.1  # s

_PAST = 60  # steps kept before the start; a longer delay reads the oldest of them
_SLOWEST = 1e4  # s; a state that decays more slowly is a plain integral
_SIGNALS = (
    *("speed", "gap", "acceleration", "distance", "jerk"),
    *("predecessor_speed", "predecessor_acceleration"),
)


@dataclass(frozen=True)
class Windows:
    """Pieces of a record, side by side along the last axis. Rows are steps, from `_PAST` ago."""

    ahead: Array  # the predecessor's speed
    past: Array  # own speed, gap and acceleration up to the start
    time: Array  # of the samples, since the start
    measured: Array  # speed and gap at `time`; NaN where there is none

    @classmethod
    def of(cls, parts: Sequence[Stretch], longest: float = np.inf) -> "Windows":
        pieces = [
            (part, picks)
            for part in parts
            for picks in np.array_split(
                np.arange(len(part.time)), max(int(np.ceil(part.time[-1] / longest)), 1)
            )
        ]
        steps = int(np.ceil(max(np.ptp(part.time[picks]) for part, picks in pieces) / STEP)) + 1
        grid = STEP * np.arange(-_PAST, steps + 1)
        time = np.zeros((max(len(picks) for _, picks in pieces), len(pieces)))
        measured = np.full((2, *time.shape), np.nan)
        ahead, past = np.empty((len(grid), len(pieces))), np.empty((3, _PAST + 1, len(pieces)))
        for index, (part, picks) in enumerate(pieces):
            begin = part.time[picks[0]]
            time[: len(picks), index] = part.time[picks] - begin
            measured[:, : len(picks), index] = part.measured[:, picks]
            ahead[:, index] = np.interp(begin + grid, part.grid, part.predecessor_speed)
            past[..., index] = _past(part, begin + grid[: _PAST + 1])
        return cls(ahead, past, time, measured)

    def at_samples(self, outputs: Array) -> Array:
        """What `drive` returns, at the times of the samples."""
        rows, share = np.divmod(self.time[None, :, None] / STEP, 1.0)
        before, after = (np.take_along_axis(outputs, rows.astype(int) + n, 1) for n in (0, 1))
        return before + share * (after - before)


def _past(part: Stretch, times: Array) -> Array:
    if times[-1] <= 0.0:
        return np.outer(part.start, np.ones(len(times)))

    def measured(row: int, times: Array) -> Array:
        known = ~np.isnan(part.measured[row])
        return np.interp(times, part.time[known], part.measured[row, known])

    acceleration = (measured(0, times + 1.0) - measured(0, times - 1.0)) / 2.0
    return np.array([measured(0, times), measured(1, times), acceleration])


def require_recorded(name: str, signal: str) -> None:
    if signal not in _SIGNALS:
        raise InputError(
            f"controller '{name}' cannot be fitted: it reads {signal}, and a fit knows only the "
            "car's own motion, its gap and its predecessor's speed. Choose a law that reads no "
            "more, such as acc, idm or ovm."
        )


class _History:
    """The `Reader` of a batch: each signal by step and member."""

    def __init__(self, name: str, rows: dict[str, Array], sensor_delay: Array) -> None:
        self.rows, self.now = rows, _PAST
        self.states: dict[str, Array] = {}
        self._name, self._sensor_delay = name, sensor_delay
        self._undelayed = self._places(0.0)

    def __call__(self, signal: str, delay: Value = 0.0, **neighbour: Any) -> Array:
        signal = signal_name(signal, **neighbour)
        if signal not in self.rows:
            require_recorded(self._name, signal)
        plain = isinstance(delay, float) and delay == 0.0
        places, share = self._undelayed if plain else self._places(delay)
        newer, older = self.rows[signal][self.now - _PAST :].take(places)
        return newer + share * (older - newer)

    def state(self, name: str) -> Array:
        return self.states[name]

    def memory(self, name: str) -> Array:
        raise InputError(f"controller '{self._name}' cannot be fitted: it has memory of its own.")

    def _places(self, delay: Value) -> tuple[NDArray[np.intp], Array]:
        count = len(self._sensor_delay)
        whole, share = np.divmod(np.clip((self._sensor_delay + delay) / STEP, 0, _PAST - 1), 1.0)
        newer = (_PAST - whole.astype(np.intp)) * count + np.arange(count)
        return np.array([newer, newer - count]), share


class _Lag:
    """One step of T dy/dt + y = x, for an x that is linear over it. T may be zero."""

    def __init__(self, time_constant: Value) -> None:
        ratio = STEP / np.maximum(time_constant, 1e-9)
        self._kept, self._end = np.exp(-ratio), 1.0 + np.expm1(-ratio) / ratio
        self._start = 1.0 - self._kept - self._end

    def __call__(self, value: Array, start: Array, end: Array) -> Array:
        return self._kept * value + self._start * start + self._end * end


def drive(law: Controller, delay: Array, lag: Array, windows: Windows, shifts: Array) -> Array:
    """Speed and gap, by step, parameter set and window.

    `law` is a batch with a member for each set and window, like `delay` and `lag`. `shifts` is
    added to the starting speed, gap, acceleration and law's states: for each, by set and window.
    """
    sets, count = shifts.shape[1], windows.ahead.shape[1]
    shifts = np.broadcast_to(shifts, (len(shifts), sets, count)).reshape(len(shifts), -1)
    ahead = np.tile(windows.ahead, sets)
    rows = {signal: np.zeros(ahead.shape) for signal in _SIGNALS[:5]}
    rows |= {"predecessor_speed": ahead}
    rows |= {"predecessor_acceleration": np.gradient(ahead, STEP, axis=0)}
    for signal, past, shift in zip(_SIGNALS[:3], windows.past, shifts, strict=False):
        rows[signal][: _PAST + 1] = np.tile(past, sets) + shift
    rows["distance"][: _PAST + 1] = STEP * np.cumsum(rows["speed"][: _PAST + 1], axis=0)
    try:
        with np.errstate(all="ignore"):
            _integrate(law, _History(law.name, rows, delay), lag, shifts[3:])
    except StringwiseError:
        raise
    except Exception as error:
        raise ControllerError(
            f"controller '{law.name}' failed behind the recorded car: "
            f"{reason_for(error, type(law))}"
        ) from error
    return np.array([rows["speed"][_PAST:], rows["gap"][_PAST:]]).reshape(2, -1, sets, count)


def _integrate(law: Controller, read: _History, lag: Array, state_shifts: Array) -> None:
    speed, gap, acceleration, distance, jerk, ahead = (read.rows[name] for name in _SIGNALS[:6])
    passed = 0.5 * STEP * (ahead[:-1] + ahead[1:])
    lowest, highest = law.vehicle.min_acceleration, law.vehicle.max_acceleration
    actuator, states = _Lag(lag), _States(law, read, state_shifts)
    result = law.evaluate(read)
    demand = result.acceleration + np.zeros_like(lag)
    command = np.where(result.smoothing, acceleration[_PAST], demand).clip(lowest, highest)
    smooths, before = np.any(result.smoothing), command

    def advance(now: int, command: Array, next_command: Array) -> None:
        acceleration[now + 1] = actuator(acceleration[now], command, next_command)
        change = acceleration[now + 1] - acceleration[now]
        gained = 0.5 * STEP * (command + next_command) - lag * change
        speed[now + 1] = np.maximum(speed[now] + gained, 0.0)
        moved = 0.5 * STEP * (speed[now] + speed[now + 1])
        gap[now + 1] = gap[now] + passed[now] - moved
        distance[now + 1], jerk[now + 1] = distance[now] + moved, change / STEP

    for now in range(_PAST, len(ahead) - 1):
        advance(now, command, 2.0 * command - before)
        states.predict()
        read.now = now + 1
        result = law.evaluate(read)
        states.correct(result)
        wanted = result.acceleration
        if smooths:
            wanted, demand = _Lag(result.smoothing)(command, demand, wanted), wanted
        before, command = command, np.minimum(np.maximum(wanted, lowest), highest)
        advance(now, before, command)


class _States:
    """A law's own states, each as a lag towards z + T dz/dt. They start settled, if they decay."""

    def __init__(self, law: Controller, read: _History, shifts: Array) -> None:
        self._shown = read.states
        self._shown |= dict(zip(law.states, 0.0 * shifts, strict=True))
        self._times = {}
        for name, shift in zip(law.states, shifts, strict=True):
            rate = law.evaluate(read).rates[name]
            self._shown[name] = self._shown[name] + 1e-4
            decay = (rate - law.evaluate(read).rates[name]) / 1e-4
            self._times[name] = time = 1.0 / np.maximum(decay, 1.0 / _SLOWEST)
            self._shown[name] = np.where(decay > 1.0 / _SLOWEST, time * rate, 0.0) + shift
        self._lags = {name: _Lag(time) for name, time in self._times.items()}
        self._values = dict(self._shown)
        self._aims = self._earlier_aims = self._aimed_at(law.evaluate(read))

    def predict(self) -> None:
        for name, lag in self._lags.items():
            aim = self._aims[name]
            self._shown[name] = lag(self._values[name], aim, 2.0 * aim - self._earlier_aims[name])

    def correct(self, result: Command) -> None:
        self._earlier_aims, self._aims = self._aims, self._aimed_at(result)
        for name, lag in self._lags.items():
            self._values[name] = lag(self._values[name], self._earlier_aims[name], self._aims[name])

    def _aimed_at(self, result: Command) -> dict[str, Array]:
        return {n: self._shown[n] + time * result.rates[n] for n, time in self._times.items()}
