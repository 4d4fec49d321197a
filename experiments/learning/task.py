"""What is to be learned: a scenario, the vehicles that are its agents, and who sits in them."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...controllers import Command, Controller, InputError, IntelligentDriverModel, Reader
from ...controllers.base import Array, period_of
from ...controllers.errors import suggest
from ...coupling.settings.fields import LONGEST_DELAY, matcher
from ...coupling.sumo.session import Backend
from ..scenario import Scenario
from ..scenario.lineup import line_up
from .functions import Observe, Reward, observed, with_action
from .seats import Decide, agent_law, by_policy
from .stepping import Stepper

#: A law, or a function from observations, a row for each agent, to their actions.
Policy = Controller | Callable[[Array], ArrayLike]


class Task:
    """Making it runs the scenario until every agent has been seen."""

    def __init__(
        self,
        scenario: Scenario,
        agents: str | Sequence[str],
        observe: Observe,
        reward: Reward,
        period: float | None,
        begin: float,
        follows: bool,
        backend: Backend,
    ) -> None:
        self.scenario, self.begin, self.follows = scenario, begin, follows
        self.backend: Backend = backend
        self.period = scenario.step if period is None else period
        self.on_network = scenario.is_traffic
        self.agents = [agents] if isinstance(agents, str) else agents
        self._check_arguments(observe, reward)
        self.observe, self.reward = observe, with_action(reward)
        if not self.on_network:
            self.agents = self._among([car.name for car in line_up(scenario).cars], "")
            if follows and "v0" in self.agents and not scenario.downstream:
                problem = "v0 has nobody to follow, so cruise control would drive it"
                raise scenario.error("agents", f"{problem}. Pass follows=False.")
        self._check_events()
        self.features, limits = self._survey()
        self._check_events()
        self.low, self.high = np.array([limits[agent] for agent in self.agents]).T

    def law_of(self, title: str, decide: Decide) -> Controller:
        return agent_law(title, decide, self.observe, self.follows)

    def seated(self, law: Controller) -> Scenario:
        """The scenario in which this law takes over the agents."""
        switch = {"time": float(self.begin), "vehicle": list(self.agents), "controller": law}
        switch |= {"period": float(self.period), "keep_sensors": True, "unknown_gap": True}
        tables = self.scenario.tables({})
        return self.scenario.with_tables(tables | {"events": [*tables.get("events", []), switch]})

    def with_policy(self, policy: Policy) -> Scenario:
        if isinstance(policy, Controller):
            own = period_of(type(policy))
            if own not in (None, self.period) or policy.follows != self.follows:
                raise InputError(
                    f"with_policy: '{policy.name}' would not drive as the agents do. Give its "
                    f"class period = {self.period:g} and follows = {self.follows}."
                )
            return self.seated(policy)
        if isinstance(policy, type) or not callable(policy):
            raise InputError(
                f"with_policy: {policy!r:.60} is no policy. Pass a controller object, or a "
                "function from observations to actions."
            )
        return self.seated(self.law_of("policy", by_policy(policy, self.observe, self.agents)))

    def _check_arguments(self, observe: Observe, reward: Reward) -> None:
        scenario, names = self.scenario, self.agents
        if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
            raise scenario.error("agents", f"must be an id, a pattern or a list, not {names!r}.")
        for key, function in (("observe", observe), ("reward", reward)):
            if not callable(function):
                raise scenario.error(key, f"must be a function of read, not {function!r:.60}.")
        for key, value in (("period", self.period), ("begin", self.begin)):
            if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
                raise scenario.error(key, f"must be a number of seconds, not {value!r}.")
        step = scenario.step
        nearest = min(max(round(self.period / step), 1), int(LONGEST_DELAY / step)) * step
        if abs(self.period - nearest) > 1e-6 * step:
            problem = f"must be a multiple of the step, up to {LONGEST_DELAY:g} s"
            raise scenario.error("period", f"{problem}. Use {nearest:g}.")
        end = math.inf if self.on_network else scenario.steps(scenario.duration or 0.0)
        if scenario.steps(self.begin) >= end:
            raise scenario.error("begin", "leaves no time to act. Lower it, or raise duration.")

    def _among(self, names: Sequence[str], where: str) -> list[str]:
        found = []
        for pattern in self.agents:
            if not (matches := list(filter(matcher([pattern]), names))):
                fix = suggest(pattern, names) if names else "Check agents and begin."
                raise self.scenario.error("agents", f"no vehicle{where} is '{pattern}'. {fix}")
            found += matches
        return list(dict.fromkeys(found))

    def _check_events(self) -> None:
        for index, event in enumerate(self.scenario.events):
            taken = next(filter(matcher(event.vehicle), self.agents), None)
            if taken and event.time > self.begin and (event.controller or event.params):
                problem = f"changes the law of '{taken}', which is then an agent"
                raise self.scenario.error(
                    f"events.{index}", f"{problem}. Remove it, or raise begin."
                )

    def _survey(self) -> tuple[int, dict[str, tuple[float, float]]]:
        """Names the agents. Returns an observation's length, and the limits that each has."""
        observe, human, scenario = self.observe, IntelligentDriverModel(), self.scenario

        def drive_on(read: Reader) -> Command:
            return human.repeated(len(read("time"))).evaluate(read)

        law, is_agent = self.law_of("agent", drive_on), matcher(self.agents)
        features, limits, seen = 0, {}, {}
        with closing(Stepper([self.seated(law)], self.backend)) as stepper:
            while not stepper.at_end:
                vehicles = stepper.driver.vehicles
                for name in vehicles.ids if stepper.tick >= scenario.steps(self.begin) else ():
                    if name in seen or not seen.setdefault(name, is_agent(name)):
                        continue
                    slot = vehicles.slot_of[name]
                    limits[name] = vehicles.min_acceleration[slot], vehicles.max_acceleration[slot]
                    features = observed(observe, stepper.driver.reader(np.array([slot]))).shape[1]
                if limits.keys() >= set(self.agents):  # never, with a pattern
                    break
                stepper.advance()
        self.agents = self._among(list(seen), f" on the road from {self.begin:g} s on")
        return features, limits
