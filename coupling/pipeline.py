"""Many setSpeed commands in one TraCI message.

The protocol allows that, but the traci package waits for a reply to each command, and over the
socket that wait is most of a step's cost.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from traci import constants

_COMMANDS_IN_A_MESSAGE = 1000
_pack_double = struct.Struct("!d").pack


@lru_cache(maxsize=1 << 16)
def _header(vehicle: str) -> bytes:
    """A setSpeed command, in the form that states its length in four bytes, up to its value."""
    name = vehicle.encode()
    start = (0, 20 + len(name), constants.CMD_SET_VEHICLE_VARIABLE, constants.VAR_SPEED, len(name))
    return struct.pack("!BiBBi", *start) + name + bytes([constants.TYPE_DOUBLE])


class Pipeline:
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    @staticmethod
    def supports(sumo: Any) -> bool:
        """It needs a connection's private parts, and would bypass a trace of its commands."""
        parts = ("_lock", "_queue", "_string", "_sendExact")
        return all(hasattr(sumo, part) for part in parts) and not getattr(sumo, "_traceFile", None)

    def set_speeds(self, vehicles: Sequence[str], speeds: Sequence[float]) -> None:
        connection = self._connection
        commands = list(map(bytes.__add__, map(_header, vehicles), map(_pack_double, speeds)))
        for start in range(0, len(commands), _COMMANDS_IN_A_MESSAGE):
            batch = commands[start : start + _COMMANDS_IN_A_MESSAGE]
            with connection._lock:
                connection._queue = [constants.CMD_SET_VEHICLE_VARIABLE] * len(batch)
                connection._string = b"".join(batch)
                connection._sendExact()
