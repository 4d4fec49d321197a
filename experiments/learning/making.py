"""The two ways to make an environment."""

from collections.abc import Sequence
from importlib.util import find_spec
from os import PathLike
from typing import TYPE_CHECKING

from ...controllers import InputError
from ...coupling.sumo.session import Backend
from ..scenario import Scenario, ScenarioLike, load_scenario
from .functions import Observe, Reward, default_observation, default_reward
from .task import Task

if TYPE_CHECKING:
    from .environments import PackedEnv, SingleEnv


def make_env(
    scenario: ScenarioLike,
    agents: str | Sequence[str] = "v1",
    *,
    observe: Observe = default_observation,
    reward: Reward = default_reward,
    period: float | None = None,
    begin: float = 0.0,
    follows: bool = True,
    backend: Backend = "libsumo",
) -> "SingleEnv":
    """An environment whose actions are the accelerations that the `agents` command.

    They take over at `begin`, and hold each action for `period`, by default one step.
    `observe(read)` and `reward(read, action)` are written like a law, and `follows` is a law's.
    """
    _require_gymnasium()
    from .environments import SingleEnv

    loaded = _loaded(scenario)
    return SingleEnv(Task(loaded, agents, observe, reward, period, begin, follows, backend))


def make_vector_env(
    scenario: ScenarioLike,
    num_envs: int,
    agents: str | Sequence[str] = "v1",
    *,
    observe: Observe = default_observation,
    reward: Reward = default_reward,
    period: float | None = None,
    begin: float = 0.0,
    follows: bool = True,
    backend: Backend = "libsumo",
) -> "PackedEnv":
    """`num_envs` episodes of `make_env` in one simulation. They restart when all have ended."""
    _require_gymnasium()
    from .environments import PackedEnv, check_packing

    loaded = _loaded(scenario)
    check_packing(loaded, num_envs)
    task = Task(loaded, agents, observe, reward, period, begin, follows, backend)
    return PackedEnv(task, num_envs)


def _loaded(scenario: ScenarioLike) -> Scenario:
    """In a bare network, SUMO drives all but the agents."""
    bare = isinstance(scenario, str | PathLike) and str(scenario).lower().endswith(".sumocfg")
    return load_scenario(scenario, {"vehicles": []} if bare else None)


def _require_gymnasium() -> None:
    if find_spec("gymnasium") is None:
        raise InputError("an environment needs Gymnasium. Install it: pip install 'stringwise[rl]'")
