"""The signals that a law can read, and their names.

A neighbour's signal has one name however it is asked for: `read("speed", ahead=1)` is
`predecessor_speed`, and `read("gap", behind=2, via="v2v")` is `behind2_v2v_gap`.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np

from .errors import ControllerError, suggest

#: Measured on board, so the vehicle's sensor delay adds to the delay that is asked for.
OnBoardSignal = Literal[
    "gap",
    "speed",
    "acceleration",
    "jerk",
    "distance",
    "predecessor_speed",
    "predecessor_acceleration",
    "follower_gap",
    "follower_speed",
]
#: Received by V2V, so as old as is asked for, or as the link's delay if that is longer.
MessageSignal = Literal["predecessor_command", "head_command", "head_speed"]
#: Known to the vehicle without a sensor, so never delayed.
KnownSignal = Literal["reference_speed", "speed_limit", "link", "time"]
#: "command" and "present" are a neighbour's, so they need `ahead` or `behind`.
Signal = OnBoardSignal | MessageSignal | KnownSignal | Literal["command", "present"]
Via = Literal["sensor", "v2v"]

MESSAGE_SIGNALS: tuple[str, ...] = get_args(MessageSignal)
KNOWN_SIGNALS: tuple[str, ...] = get_args(KnownSignal)
_PLAIN: tuple[str, ...] = get_args(OnBoardSignal) + MESSAGE_SIGNALS + KNOWN_SIGNALS

FURTHEST = 100  # vehicles


class Neighbour(NamedTuple):
    """A quantity of another vehicle. Offset −1 is the predecessor, and +1 the follower."""

    quantity: str
    offset: int
    by_radio: bool = False

    @property
    def name(self) -> str:
        side, route = "ahead" if self.offset < 0 else "behind", "_v2v" * self.by_radio
        return _NAMES.get(self, f"{side}{abs(self.offset)}{route}_{self.quantity}")


_NEAREST = {
    "predecessor_speed": Neighbour("speed", -1),
    "predecessor_acceleration": Neighbour("acceleration", -1),
    "predecessor_command": Neighbour("command", -1, True),
    "link": Neighbour("link", -1, True),
    "follower_gap": Neighbour("gap", 1),
    "follower_speed": Neighbour("speed", 1),
}
_NAMES = {neighbour: name for name, neighbour in _NEAREST.items()}
_QUANTITIES = {
    "sensor": ("speed", "gap", "acceleration", "present"),
    "v2v": ("speed", "gap", "acceleration", "command", "link"),
}


@lru_cache(maxsize=1024)
def neighbour_of(name: str) -> Neighbour | None:
    """None for the vehicle's own signals, and those of its platoon's head."""
    if found := re.fullmatch(r"(ahead|behind)(\d+)(_v2v)?_(\w+)", name):
        side, count, route, quantity = found.groups()
        return Neighbour(quantity, int(count) * (-1 if side == "ahead" else 1), bool(route))
    return _NEAREST.get(name)


def is_further(name: str) -> bool:
    """Whether it is a neighbour's signal that has no name of its own."""
    return name not in _NEAREST and neighbour_of(name) is not None


def by_radio(name: str) -> bool:
    neighbour = neighbour_of(name)
    return neighbour.by_radio if neighbour else name in MESSAGE_SIGNALS


def is_flag(name: str) -> bool:
    """Whether it says who is there, as opposed to how they move."""
    return name.endswith(("link", "present"))


def check_signal(signal: str) -> None:
    if signal in ("command", "present"):
        raise ControllerError(f"'{signal}' is a neighbour's. Add ahead=1, or behind=1")
    if signal not in _PLAIN:
        if (ours := signal.replace("leader", "predecessor")) in _PLAIN:  # SUMO's word for it
            raise ControllerError(f"there is no signal '{signal}'. Did you mean '{ours}'?")
        raise ControllerError(f"there is no signal '{signal}'. {suggest(signal, _PLAIN)}")


def signal_name(signal: str, ahead: int = 0, behind: int = 0, via: str | None = None) -> str:
    """The name of what `read` was asked for, checked."""
    return _signal_name(signal, _places(ahead, "ahead"), _places(behind, "behind"), via)


def _places(count: int, side: str) -> int:
    if isinstance(count, np.ndarray):  # a parameter
        if (count != count.flat[0]).any():
            raise ControllerError(
                f"its {side}= differs between vehicles. Read each, and choose with np.where"
            )
        return count.flat[0].item()
    return count


@lru_cache(maxsize=1024)
def _signal_name(signal: str, ahead: int, behind: int, via: str | None) -> str:
    if not (ahead or behind or via):
        check_signal(signal)
        return signal
    count = ahead or behind
    if (ahead and behind) or count not in range(1, FURTHEST + 1):
        raise ControllerError(f"it must give either ahead= or behind=, from 1 to {FURTHEST}")
    via = via or ("v2v" if signal in ("command", "link") else "sensor")
    if via not in _QUANTITIES:
        raise ControllerError(f"via= cannot be {via!r}. {suggest(str(via), _QUANTITIES)}")
    if signal not in _QUANTITIES[via]:
        fix = suggest(signal, _QUANTITIES[via])
        raise ControllerError(f"a neighbour's '{signal}' cannot be read by {via}. {fix}")
    return Neighbour(signal, int(behind - ahead), via == "v2v").name
