"""One TraCI message that asks about, or commands, many vehicles.

The protocol allows that, but the traci package waits for a reply to each command, and over the
socket that wait is most of a step's cost.
"""

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from traci import constants
from traci.exceptions import TraCIException

from ...controllers.base import Array

_COMMANDS_IN_A_MESSAGE = 1000
_GET, _SET = constants.CMD_GET_VEHICLE_VARIABLE, constants.CMD_SET_VEHICLE_VARIABLE
_DOUBLE, _INTEGER = struct.Struct("!d"), struct.Struct("!i")
_GET_TYPE = constants.CMD_GET_VEHICLETYPE_VARIABLE
_STATUS = 7  # bytes, if it has no message


@lru_cache(maxsize=1 << 18)
def _header(command: int, variable: int, with_number: bool, vehicle: str) -> bytes:
    """A command, in the form that states its length in four bytes, up to its number if any."""
    name = vehicle.encode()
    length = 11 + len(name) + 9 * with_number
    start = struct.pack("!BiBBi", 0, length, command, variable, len(name))
    return start + name + bytes([constants.TYPE_DOUBLE] * with_number)


def _with_numbers(
    command: int, variable: int, vehicles: Sequence[str], numbers: Sequence[float]
) -> list[bytes]:
    headers = map(partial(_header, command, variable, True), vehicles)
    return list(map(bytes.__add__, headers, map(_DOUBLE.pack, numbers)))


def _batches(commands: list[bytes]) -> Iterator[list[bytes]]:
    for start in range(0, len(commands), _COMMANDS_IN_A_MESSAGE):
        yield commands[start : start + _COMMANDS_IN_A_MESSAGE]


def _responses(reply: bytes, count: int) -> list[bytes]:
    """Splits a reply, in which a status comes before each response, and drops the lengths."""
    responses, end = [], 0
    for _ in range(count):
        start = end + _STATUS
        if reply[end] != _STATUS or reply[end + 2] != constants.RTYPE_OK:
            raise TraCIException(reply[start : end + reply[end]].decode(errors="replace"))
        if reply[start]:
            start, end = start + 1, start + reply[start]
        else:
            start, end = start + 5, start + _INTEGER.unpack_from(reply, start + 1)[0]
        responses.append(reply[start:end])
    return responses


def _value(response: bytes) -> bytes:
    """What follows the object's id, beginning with the byte that says its kind."""
    return response[6 + _INTEGER.unpack_from(response, 2)[0] :]


def _leader(response: bytes) -> tuple[str, float]:
    """A compound of the leader's id and the gap."""
    return _value(response)[10:-9].decode(), _DOUBLE.unpack(response[-8:])[0]


class Pipeline:
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    @staticmethod
    def supports(sumo: Any) -> bool:
        """It needs a connection's private parts, and would bypass a trace of its commands."""
        parts = ("_lock", "_queue", "_string", "_sendExact")
        return all(hasattr(sumo, part) for part in parts) and not getattr(sumo, "_traceFile", None)

    def read(self, variable: int, vehicles: Sequence[str], size: int = 1) -> Array:
        """`size` numbers for each vehicle, one after the other."""
        responses = self._ask(list(map(partial(_header, _GET, variable, False), vehicles)))
        return np.frombuffer(b"".join([r[-8 * size :] for r in responses]), ">f8").astype(float)

    def texts(self, variable: int, vehicles: Sequence[str]) -> list[str]:
        responses = self._ask(list(map(partial(_header, _GET, variable, False), vehicles)))
        return [_value(response)[5:].decode() for response in responses]

    def of_type(self, variables: Sequence[int], vtype: str) -> list[bytes]:
        """Undecoded, which is enough to compare them."""
        return list(
            map(_value, self._ask([_header(_GET_TYPE, v, False, vtype) for v in variables]))
        )

    def leaders(
        self, vehicles: Sequence[str], lookaheads: Sequence[float]
    ) -> list[tuple[str, float]]:
        questions = _with_numbers(_GET, constants.VAR_LEADER, vehicles, lookaheads)
        return list(map(_leader, self._ask(questions)))

    def set_speeds(self, vehicles: Sequence[str], speeds: Sequence[float]) -> None:
        for batch in _batches(_with_numbers(_SET, constants.VAR_SPEED, vehicles, speeds)):
            self._send(batch, checked=[_SET] * len(batch))

    def _ask(self, questions: list[bytes]) -> list[bytes]:
        responses = []
        for batch in _batches(questions):
            # traci expects the statuses in a row, so it cannot check these.
            responses += _responses(self._send(batch, checked=[]), len(batch))
        return responses

    def _send(self, commands: list[bytes], checked: list[int]) -> bytes:
        connection = self._connection
        with connection._lock:
            connection._queue, connection._string = checked, b"".join(commands)
            return connection._sendExact()._content
