"""Gymnasium's two interfaces to episodes."""

import sys
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Space
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...controllers import InputError
from ...controllers.base import Array
from ...coupling.dynamics.vehicles import Mask
from ..runs.simulation import packs
from ..scenario import Scenario
from .episodes import Episodes
from .task import Policy, Task

Info = dict[str, Any]

_SEEDS = 2**31  # as many as SUMO has
_LARGEST = float(np.finfo(np.float32).max)


class _Common:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._episodes: Episodes | None = None
        #: The agents' ids, in the order of the actions.
        self.agents = tuple(task.agents)
        self._shape = (len(self.agents),) * (len(self.agents) > 1) + (task.features,)

    def with_policy(self, policy: Policy) -> Scenario:
        """The scenario in which `policy` drives the agents, as a sampled law.

        It is a controller, or a function from observations to actions. Both have a row for each
        of `agents`, and an agent that is not on the road has zeros for its observation.
        """
        return self._task.with_policy(policy)

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        observations = Box(-_LARGEST, _LARGEST, self._shape, np.float64)
        return observations, Box(self._task.low, self._task.high, dtype=np.float64)

    def _start(self, seeds: Sequence[int]) -> Episodes:
        self._stop()
        self._episodes = Episodes(self._task, [seed % _SEEDS for seed in seeds])
        return self._episodes

    def _stop(self) -> None:
        if self._episodes:
            self._episodes.close()
        self._episodes = None

    def _running(self) -> Episodes:
        if not (self._episodes and self._episodes.is_open):
            raise ResetNeeded("no episode is running. Call reset() first.")
        return self._episodes

    def _checked(self, action: Any, leading: tuple[int, ...], ignored: Mask) -> Array:
        """With one agent, its axis may be left out."""
        shape = (*leading, len(self.agents))
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError(f"step: the action must be numbers, not {action!r:.60}.") from None
        if values.shape != shape and (*values.shape, 1) != shape:
            raise InputError(
                f"step: the action has shape {values.shape}. Give {shape}: an acceleration for "
                f"each agent{' of each episode' * len(leading)}."
            )
        values = values.reshape(-1, len(self.agents))
        for episode, agent in np.argwhere(~np.isfinite(values) & ~ignored[:, None]):
            raise InputError(
                f"step: the action for '{self.agents[agent]}'"
                f"{f' in episode {episode}' * len(leading)} is {values[episode, agent]}. "
                "Give a finite acceleration."
            )
        return values

    def _observations(self, episodes: Episodes) -> Array:
        return episodes.observations.reshape(-1, *self._shape).copy()


class SingleEnv(_Common, Env[Array, Array]):
    """One episode at a time. Get one from `make_env`."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.observation_space, self.action_space = self._spaces()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        """`seed` becomes the scenario's. Without one, the first episode keeps the scenario's."""
        _refuse(options)
        if seed is None and self._np_random is None:
            seed = self._task.scenario.seed
        seed = _checked_seed(seed)
        super().reset(seed=seed)
        episodes = self._start([_draw(self.np_random) if seed is None else seed])
        return self._observations(episodes)[0], self._info(episodes)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, Info]:
        episodes = self._running()
        episodes.step(self._checked(action, (), episodes.ended))
        flags = bool(episodes.terminated[0]), bool(episodes.truncated[0])
        observation, reward = self._observations(episodes)[0], float(episodes.rewards[0])
        return observation, reward, *flags, self._info(episodes)

    def close(self) -> None:
        self._stop()

    def _info(self, episodes: Episodes) -> Info:
        return {key: c[0] if c.ndim > 1 else c.item() for key, c in episodes.info().items()}


class PackedEnv(_Common, VectorEnv[Array, Array, Any]):
    """Episodes in one simulation. Get one from `make_vector_env`.

    They share a clock, so one that ends early waits for the rest. It keeps its flags up meanwhile,
    since a learner discards each transition that follows a raised flag.
    """

    def __init__(self, task: Task, num_envs: int) -> None:
        super().__init__(task)
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = int(num_envs)
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Array, Info]:
        """Episode i gets `seed` + i, or its entry in a list."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("reset: the episodes share a clock. Reset all, without reset_mask.")
        _refuse(options)
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        self._generators |= {
            i: seeding.np_random(s)[0] for i, s in enumerate(seeds) if s is not None
        }
        episodes = self._start(
            [_draw(self._generators[i]) if s is None else s for i, s in enumerate(seeds)]
        )
        self.closed = False
        return self._observations(episodes), self._info(episodes, episodes.ended)

    def step(self, actions: Array) -> tuple[Array, Array, Mask, Mask, Info]:
        if self._episodes and self._episodes.ended.all():
            observations, info = self.reset()
            episodes = self._running()
        else:
            episodes = self._running()
            waiting = episodes.ended
            episodes.step(self._checked(actions, (self.num_envs,), waiting))
            observations, info = self._observations(episodes), self._info(episodes, waiting)
        flags = episodes.terminated.copy(), episodes.truncated.copy()
        return observations, episodes.rewards.copy(), *flags, info

    def close_extras(self, **_: Any) -> None:
        self._stop()

    def _seeds(self, seed: Any) -> list[int | None]:
        count, first = self.num_envs, self._task.scenario.seed
        if isinstance(seed, Sequence | np.ndarray):
            if len(seed) != count:
                raise InputError(f"reset: there are {len(seed)} seeds. Give one, or {count}.")
            seeds = [_checked_seed(each) for each in seed]
        else:
            seed = _checked_seed(seed)
            seeds = [None if seed is None else seed + i for i in range(count)]
        unseeded = not self._generators
        return [first + i if s is None and unseeded else s for i, s in enumerate(seeds)]

    def _info(self, episodes: Episodes, waiting: Mask) -> Info:
        info = episodes.info() | {"waiting": waiting}
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}


def check_packing(scenario: Scenario, num_envs: int) -> None:
    if not isinstance(num_envs, Integral) or num_envs < 1:
        raise scenario.error("num_envs", f"must be a whole number from 1 on, not {num_envs!r}.")
    if num_envs > 1 and len(next(packs([scenario, scenario], sys.maxsize))) == 1:
        raise scenario.error(
            "num_envs",
            "episodes in traffic, or with SUMO's own models, cannot share a simulation. "
            "Give each a process: gymnasium.vector.AsyncVectorEnv([lambda: make_env(...)] * "
            f"{num_envs}).",
        )


def _draw(generator: np.random.Generator) -> int:
    return int(generator.integers(_SEEDS))


def _checked_seed(seed: Any) -> int | None:
    if seed is not None and not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"reset: a seed is a whole number from 0 on, not {seed!r}.")
    return None if seed is None else int(seed)


def _refuse(options: Info | None) -> None:
    if options:
        raise InputError(f"reset: there is no option '{next(iter(options))}'. Remove it.")
