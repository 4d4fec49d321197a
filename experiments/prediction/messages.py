"""How old the newest V2V message is, on average over a link's beacons and losses."""

import math
from functools import lru_cache

import numpy as np

from ...coupling.dynamics.equipment import Channel

_NODES = {False: 4, True: 8}  # without and with loss
_NEGLIGIBLE = 1e-9  # the chance of a longer run of losses
_LONGEST_RUN = 20_000  # messages


def message_ages(channel: Channel | None) -> tuple[tuple[float, float], ...]:
    """Ages beyond the link's delay, each with its weight. Empty if every message is new."""
    if channel is None or channel.loss == 1:
        return ()
    ages = _ages(channel.period, channel.beacons, channel.loss, channel.recovery)
    return tuple((age + channel.jitter / 2, weight) for age, weight in ages)


@lru_cache(maxsize=64)
def _ages(period: float, beacons: bool, loss: float, recovery: float) -> list[tuple[float, float]]:
    """A beacon is held for a period, and for one more after each loss.

    The mean response is the mean of all those delays. A few nodes of Gauss's rule stand for them.
    """
    longest = math.log(_NEGLIGIBLE) / math.log1p(-recovery) if recovery < 1 else 0.0
    runs = np.arange(min(math.ceil(longest), _LONGEST_RUN) + 2)
    chances = np.where(runs, loss * recovery * (1 - recovery) ** np.maximum(runs - 1, 0), 1 - loss)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES[False]) if beacons else ([-1.0], [2.0])
    ages = (runs[:, None] + (np.asarray(nodes) + 1) / 2).ravel()
    masses = np.outer(chances, weights).ravel()
    ages, weights = _gauss_rule(ages, masses / masses.sum(), _NODES[loss > 0])
    return list(zip((period * ages).tolist(), weights.tolist(), strict=True))


def _gauss_rule(
    points: np.ndarray, masses: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with the same first moments as these masses, by Lanczos's method."""
    basis = [np.sqrt(masses)]
    while len(basis) < count:
        new = points * basis[-1]
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - (np.array(basis) @ new) @ np.array(basis)
        if (size := np.linalg.norm(new)) < 1e-7:
            break
        basis.append(new / size)
    nodes, vectors = np.linalg.eigh(np.array(basis) * points @ np.array(basis).T)
    return np.maximum(nodes, 0.0), vectors[0] ** 2
