"""The main loops: over built-in roads, and over a user's own network.

Each yields the tick between sensing and acting, where a caller may decide for some vehicles.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ..sumo_networks.stand_ins import StandIn
from .driver import Driver
from .dynamics.equipment import Equipment, Track
from .recording import Sink
from .settings.equipping import VehicleFacts
from .sumo.adapter import adapter_for
from .sumo.staging import CutIn, Stage
from .sumo.takeover import Takeover, facts_of
from .traffic import Traffic

#: Called once a step, after the driver.
StepHook = Callable[[Driver, int], None]


@dataclass(frozen=True)
class Starter:
    """A vehicle of a built-in road. `position` is None if it is inserted later."""

    equipment: Equipment
    track: int
    speed_limit: float
    position: float | None  # at the first SUMO step
    speed: float  # at time zero


class RoadLoop:
    """Steps `lead_in` times at constant speed, then drives from time zero to step `ticks`."""

    def __init__(
        self,
        sumo: Any,
        starters: Mapping[str, Starter],
        cut_ins: Sequence[CutIn],
        sinks: Sequence[Sink],
    ) -> None:
        self._sumo = sumo
        self._starters = starters
        starts = {name: s.position for name, s in starters.items() if s.position is not None}
        self.stage = Stage(sumo, starts, cut_ins)
        self.driver = Driver(adapter_for(sumo, len(starters)), Takeover(sumo), self._equip, sinks)

    def _equip(self, vehicle: str) -> Equipment:
        starter = self._starters[vehicle]
        track = Track(starter.track, starter.speed_limit, self.stage.starts[vehicle])
        return replace(starter.equipment, track=track)

    def steps(self, lead_in: int, ticks: int, hooks: Sequence[StepHook]) -> Iterator[int]:
        sumo, stage, driver = self._sumo, self.stage, self.driver
        for tick in range(-lead_in, ticks + 1):
            left = stage.clear()
            sumo.simulationStep()
            if tick == -lead_in:
                stage.begin()
            joined = stage.joined(tick)
            if tick == 0:
                self._set_initial_speeds()
            if tick >= 0:
                driver.sense(tick, stage.in_string() if tick == 0 or joined or left else None)
                yield tick
                driver.act()
            for cut_in in joined:
                for extra in cut_in.extras:
                    driver.note("cut-in", extra.vehicle, cut_in.ahead)
            stage.prepare(tick)
            for hook in hooks:
                hook(driver, tick)

    def _set_initial_speeds(self) -> None:
        """All depart at the string's speed, since SUMO refuses one above the limit."""
        for vehicle in self.stage.in_string():
            speed = self._starters[vehicle].speed
            if abs(self._sumo.vehicle.getSpeed(vehicle) - speed) > 1e-12:
                self._sumo.vehicle.setPreviousSpeed(vehicle, speed)


class NetworkLoop:
    """Drives a user's network for `ticks` steps, or with None until all vehicles have left."""

    def __init__(
        self,
        sumo: Any,
        choose: Callable[[VehicleFacts], Equipment],
        sinks: Sequence[Sink],
        stand_ins: Sequence[StandIn] = (),
    ) -> None:
        self._sumo = sumo
        takeover = Takeover(sumo, stand_ins)
        self.traffic = Traffic(
            adapter_for(sumo), takeover, lambda name: choose(facts_of(sumo, name)), sinks
        )
        self.driver = self.traffic.driver

    def steps(self, ticks: int | None, hooks: Sequence[StepHook]) -> Iterator[int]:
        sumo, driver = self._sumo, self.driver
        first = round(sumo.simulation.getTime() / driver.step_length)
        for tick in count(first) if ticks is None else range(first, first + ticks + 1):
            sumo.simulationStep()
            self.traffic.sense(tick)
            yield tick
            self.traffic.act(tick)
            for hook in hooks:
                hook(driver, tick)
            if ticks is None and not sumo.simulation.getMinExpectedNumber():
                break
