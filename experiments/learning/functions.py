"""The user's `observe` and `reward`: their defaults, and checks of what they return."""

import inspect
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...controllers import ControllerError, Reader
from ...controllers.base import Array
from ...controllers.failures import reason_for

Observe = Callable[[Reader], ArrayLike | Sequence[Array]]
Reward = Callable[[Reader, Array], ArrayLike] | Callable[[Reader], ArrayLike]


def default_observation(read: Reader) -> list[Array]:
    speed = read("speed")
    return [speed, read("gap"), read("predecessor_speed") - speed]


def default_reward(read: Reader, action: Array) -> Array:
    """For keeping 1.5 s smoothly. It is positive, so that ending an episode early never pays."""
    gap_error = read("gap") - 2.0 - 1.5 * read("speed")
    return 1.0 / (1.0 + (gap_error / 5.0) ** 2 + action**2)


class _Signals:
    """A law's reader, less what only a law has."""

    def __init__(self, read: Reader) -> None:
        self._read = read

    def __call__(self, *arguments: Any, **keywords: Any) -> Array:
        return self._read(*arguments, **keywords)

    def memory(self, name: str) -> Array:
        raise ControllerError(
            f"only a law can keep '{name}'. Read the past, as in read('gap', 0.5)"
        )

    state = memory


def observed(observe: Observe, read: Reader) -> Array:
    """A row for each vehicle."""
    count, result = len(read("time")), called("observe", observe, _Signals(read))
    if isinstance(result, list | tuple) and result:
        parts = [_numbers("observe", part) for part in result]
    else:
        parts = [_numbers("observe", result)]
    for part in parts:
        if part.shape[:1] != (count,) or part.ndim > 2 or not part.size:
            raise ControllerError(
                f"observe returned an array of shape {part.shape} for {count} vehicles. Return a "
                "list of arrays that each have a value for every vehicle, or an array with a row "
                "for each"
            )
    return np.column_stack(parts)


def with_action(reward: Reward) -> Callable[[Reader, Array], Array]:
    """The reward, checked, as a function of both arguments whether or not it takes the second."""
    try:
        inspect.signature(reward).bind(None, None)
        taken = 2
    except TypeError:
        taken = 1

    def rewarded(read: Reader, action: Array) -> Array:
        result = called("reward", reward, *(_Signals(read), action)[:taken])
        return one_each("reward", result, len(action))

    return rewarded


def one_each(role: str, result: Any, count: int) -> Array:
    """As in a law, a plain number stands for all vehicles, but not one that NumPy reduced."""
    values = (
        np.full(count, float(result)) if type(result) in (int, float) else _numbers(role, result)
    )
    if values.shape not in ((count,), (count, 1)):
        raise ControllerError(
            f"{role} returned shape {values.shape} for {count} vehicles. Return a number for each"
        )
    return values.reshape(count)


def called(role: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except Exception as error:
        reason = reason_for(error, cast(Any, SimpleNamespace(law=function)))
        raise ControllerError(f"{role} failed: {reason}") from error


def _numbers(role: str, result: Any) -> Array:
    if result is None:
        raise ControllerError(f"{role} returns nothing. End it with a return")
    try:
        return np.asarray(result, float)
    except (TypeError, ValueError):
        raise ControllerError(f"{role} returned {result!r:.60}. Return arrays of numbers") from None
