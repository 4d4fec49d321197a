"""The study's laws and strings. What is not set here is the controllers' default."""

from typing import Any

from ....controllers import Cacc
from ...scenario import Scenario, load_scenario

ORIGINAL, FIXED, MATCHED = "cacc", "dc-cacc", "dc-cacc-matched"

DELAY = 0.1  # s, wherever the delay is not what varies; also the fixed g2
DELAYS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)  # s
STEP = 0.1  # s
ACTUATOR_LAG = 0.3  # s
SPEED = 25.0  # m/s
FOLLOWERS = 6
LAW = Cacc()

#: At `DELAY` the two kinds of DC-CACC are one, and so there are two `LAWS`.
VARIANTS = {
    ORIGINAL: "Original CACC",
    FIXED: f"DC-CACC, g2 = {DELAY:g} s",
    MATCHED: "DC-CACC, g2 = delay",
}
LAWS = {ORIGINAL: "Original CACC", FIXED: "DC-CACC"}


def g2_of(variant: str, delay: float) -> float:
    return {ORIGINAL: 0.0, FIXED: DELAY, MATCHED: delay}[variant]


def group(variant: str, delay: float = DELAY, count: int = 1) -> dict[str, Any]:
    law: dict[str, Any] = {"controller": "cacc"}
    if variant != ORIGINAL:
        law = {"controller": "dc-cacc", "params": {"g2": g2_of(variant, delay)}}
    return law | {"count": count, "actuator_lag": ACTUATOR_LAG}


def string(
    groups: list[dict[str, Any]], v2v: dict[str, Any], duration: float, **keys: Any
) -> Scenario:
    """These groups behind a leader at `SPEED`."""
    tables = {
        "step": STEP,
        "duration": duration,
        "leader": {"speed": SPEED},
        "v2v": {"delay": DELAY} | v2v,
        "vehicles": groups,
    }
    return load_scenario(tables | keys)
