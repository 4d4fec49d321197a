"""The filters between a law and the actuator, in order: cruise, guard, acceleration limits."""

import numpy as np

from ...controllers.base import Array
from .vehicles import NOBODY, Mode, Slots, Vehicles

CRUISE_GAIN = 1.0  # 1/s

_GUARD_STANDSTILL = 2.0  # m
_GUARD_BRAKING = 3.0  # m/s², assumed of both vehicles
_GUARD_RESPONSE = 0.3  # s, on top of the actuator lag
_GUARD_MARGIN = 0.3  # s


def cruise_command(speed: Array, speed_limit: Array) -> Array:
    return CRUISE_GAIN * (speed_limit - speed)


def guard_command(gap: Array, speed: Array, predecessor_speed: Array, lag: Array) -> Array:
    """Steers to the highest speed from which the vehicle can stop behind a braking predecessor."""
    response = _GUARD_RESPONSE + lag
    reserve = _GUARD_BRAKING * (_GUARD_MARGIN + 2.0 * response)
    room = 2.0 * _GUARD_BRAKING * (gap - _GUARD_STANDSTILL)
    safe_speed = np.sqrt(np.maximum(reserve**2 + predecessor_speed**2 + room, 0.0)) - reserve
    return (safe_speed - speed) / response


def unguarded_gap(speed: float, lag: float) -> float:
    """A steady gap that leaves a law which does not look ahead some room before its guard."""
    headway = _GUARD_MARGIN + 2.0 * (_GUARD_RESPONSE + lag)
    return _GUARD_STANDSTILL + 1.0 + (headway + 0.5) * speed


def filter_commands(
    vehicles: Vehicles, cruise: Array, guarded: Slots, gap: Array, speed: Array
) -> Array:
    """What is left of each `law_command`. Notes in `mode` the last filter that changed it."""
    wanted, mode = vehicles.law_command, vehicles.mode
    mode[cruise < wanted - 1e-9] = Mode.CRUISE
    ceiling = cruise
    if len(guarded):
        ceiling = cruise.copy()
        slots = guarded[vehicles.predecessor[guarded] != NOBODY]
        guard = guard_command(
            gap[slots],
            speed[slots],
            speed[vehicles.predecessor[slots]],
            vehicles.actuator_lag[slots],
        )
        mode[slots[guard < np.minimum(wanted[slots], cruise[slots])]] = Mode.GUARD
        ceiling[slots] = np.minimum(cruise[slots], guard)
    allowed = np.minimum(wanted, ceiling)
    vehicles.ceiling = np.minimum(ceiling, vehicles.max_acceleration)
    command = np.maximum(np.minimum(allowed, vehicles.ceiling), vehicles.min_acceleration)
    # Pulling away at full throttle is still cruising.
    mode[(command != allowed) & (mode != Mode.CRUISE.value)] = Mode.SATURATED
    return command
