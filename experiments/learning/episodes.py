"""Episodes that share one simulation, advanced from one decision to the next."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers import ControllerError
from ...controllers.base import Array
from ...coupling.dynamics.vehicles import NOBODY, Mask, Mode
from .functions import observed
from .stepping import Stepper
from .task import Task

#: By mode, whether something other than the action and the vehicle's limits decided.
_OVERRULES = np.isin(list(Mode), [Mode.CRUISE, Mode.GUARD, Mode.ENVELOPE, Mode.HELD])


class Episodes:
    """Arrays have a row for each episode, and then a column for each agent.

    The agents are driven by a sampled law that hands on their actions, and the episodes pause
    just where that law is called. So a policy meets here what it would meet as a law.
    """

    def __init__(self, task: Task, seeds: Sequence[int]) -> None:
        self._task, self._seeds = task, np.array(seeds)
        shape = (len(seeds), len(task.agents))
        self.observations = np.zeros((*shape, task.features))
        self.rewards = np.zeros(len(seeds))
        self.terminated, self.truncated, self._collided = np.zeros((3, len(seeds)), bool)
        self._present, self._arrived, self._overruled = np.zeros((3, *shape), bool)
        self._times = np.zeros(len(seeds))
        self._slots = np.full(shape, NOBODY)
        self._population: object = None
        self._events_seen = 0
        self._begin = task.scenario.steps(task.begin)
        self._stride = task.scenario.steps(task.period)
        commands = self._commands = [np.zeros(0)]  # by slot; the law must not keep self alive
        scenario = task.seated(task.law_of("agent", lambda read: commands[0][read.slots]))
        self._stepper = Stepper([scenario.changed({"seed": seed}) for seed in seeds], task.backend)
        self.close = self._stepper.close
        self._names = [prefix + name for prefix in self._stepper.prefixes for name in task.agents]
        self._index = {name: index for index, name in enumerate(self._names)}
        try:
            self._warm_up()
        except BaseException:
            self.close()
            raise

    @property
    def ended(self) -> Mask:
        return self.terminated | self.truncated

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def info(self) -> dict[str, NDArray[Any]]:
        columns = {"seed": self._seeds, "time": self._times, "collision": self._collided}
        columns |= {"present": self._present, "overruled": self._overruled}
        return {key: column.copy() for key, column in columns.items()}

    def step(self, actions: Array) -> None:
        """SUMO ends with the last episode, and at any error."""
        try:
            self._step(actions)
        except BaseException:
            self.close()
            raise
        if self.ended.all():
            self.close()

    def _warm_up(self) -> None:
        stepper = self._stepper
        self._follow_agents()
        while not stepper.at_end and not (self._slots != NOBODY).any():
            stepper.advance()
            self._follow_agents()
        if stepper.at_end:
            problem = f"with seed {self._seeds[0]}, none is on the road after begin"
            raise self._task.scenario.error("agents", f"{problem}. Choose others, or lower begin.")
        self._events_seen = len(stepper.driver.events)
        self._measure(~self.ended)

    def _step(self, actions: Array) -> None:
        stepper, running = self._stepper, ~self.ended
        vehicles = stepper.driver.vehicles
        acting = (self._slots != NOBODY) & running[:, None]
        self._commands[0] = np.zeros(len(vehicles))
        self._commands[0][self._slots[acting]] = actions[acting]
        self.rewards[:], self._overruled[:] = 0.0, False
        while running.any():
            stepper.advance()
            self._follow_agents()
            present = (self._slots != NOBODY) & running[:, None]
            slots = self._slots[present]
            entering = vehicles.extra("holding")[slots] == 0
            self._overruled[present] |= _OVERRULES[vehicles.mode[slots]] & ~entering
            self._note_collisions(running)
            self.terminated |= self._collided | self._arrived.all(axis=1)
            if stepper.at_end:
                self.truncated |= ~self.terminated
            due = len(slots) > 0 and (stepper.tick % self._stride == 0 or entering.any())
            pausing = running if due else running & self.ended
            if pausing.any():
                self._measure(pausing)
                running = running & ~pausing

    def _follow_agents(self) -> None:
        stepper = self._stepper
        vehicles = stepper.driver.vehicles
        if self._task.on_network:
            for name in self._index.keys() & stepper.driver.sumo.simulation.getArrivedIDList():
                self._arrived.flat[self._index[name]] = True
        # Its arrays are replaced whenever a vehicle enters or leaves.
        if stepper.tick >= self._begin and vehicles.code is not self._population:
            self._population = vehicles.code
            self._slots.flat[:] = [vehicles.slot_of.get(name, NOBODY) for name in self._names]

    def _note_collisions(self, running: Mask) -> None:
        events = self._stepper.driver.events
        for event in events[self._events_seen :]:
            if event.event == "collision":
                for name in self._index.keys() & {event.vehicle, event.other}:
                    episode = self._index[name] // self._slots.shape[1]
                    self._collided[episode] |= running[episode]
        self._events_seen = len(events)

    def _measure(self, episodes: Mask) -> None:
        """Observe and reward them. An agent that is not on the road has zeros for both."""
        task, driver = self._task, self._stepper.driver
        present = (self._slots != NOBODY) & episodes[:, None]
        self._times[episodes], self._present[episodes] = driver.time, present[episodes]
        self.observations[episodes] = 0.0
        if not present.any():
            return
        # A reader takes its slots in rising order, which need not be that of the agents.
        slots, order = np.unique(self._slots[present], return_inverse=True)
        vehicles = driver.vehicles
        read, acted = driver.reader(slots), vehicles.extra("holding")[slots] > 0
        limits = vehicles.min_acceleration[slots], vehicles.max_acceleration[slots]
        action = np.clip(vehicles.extra("held")[slots], *limits) * acted
        try:
            rows = observed(task.observe, read)[order]
            # Also at first, since the past of a signal is kept only once it has been read.
            earned = np.where(acted, task.reward(read, action), 0.0)[order]
        except ControllerError as error:
            message = f"at t = {driver.time:g} s, {str(error).rstrip('.')}"
            raise ControllerError(message + "." * (message[-1] != "?")) from error.__cause__
        if rows.shape[1] != task.features:
            raise ControllerError(
                f"at t = {driver.time:g} s, observe returned {rows.shape[1]} numbers for each "
                f"vehicle, and before {task.features}. Return equally many each time."
            )
        self._check_finite("observe", rows, present)
        self._check_finite("reward", earned[:, None], present)
        self.observations[present] = rows
        self.rewards += np.bincount(present.nonzero()[0], earned, len(episodes))

    def _check_finite(self, role: str, rows: Array, present: Mask) -> None:
        if not np.isfinite(rows).all():
            row, column = np.argwhere(~np.isfinite(rows))[0]
            episode, agent = np.argwhere(present)[row]
            place = f" in column {column}" * (role == "observe")
            raise ControllerError(
                f"at t = {self._stepper.driver.time:g} s, {role} returned {rows[row, column]}"
                f"{place} for '{self._task.agents[agent]}' with seed {self._seeds[episode]}. "
                "Keep it finite, also at rest and at a gap of zero or less."
            )
