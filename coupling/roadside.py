"""Roadside units in the loop: their noisy view, the I2V link, and the vehicles' ramps."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..controllers import AdaptiveAcc
from ..controllers.roadside.knowledge import Description, Knowledge
from ..controllers.roadside.planning import Policy, Setting, applied
from ..controllers.roadside.tracking import SAMPLE_INTERVAL, Snapshot
from ..controllers.roadside.unit import CYCLE, Decision, RoadsideUnit, Rules
from .coverage import Coverage
from .driver import Driver
from .dynamics.vehicles import NOBODY

_TUNABLE = ("time_gap", "ks", "kv")


@dataclass(frozen=True)
class Installation:
    """A unit as a scenario describes it. It sends nothing during its `outages`."""

    coverage: Coverage
    rules: Rules
    policy: Policy
    delay: float
    speed_noise: float
    gap_noise: float
    outages: Sequence[Sequence[float]]
    seed: tuple[int, ...]


@dataclass
class _Ramp:
    """One vehicle on its way from `start` to `target`, by equation 46."""

    law: AdaptiveAcc
    start: dict[str, float]
    target: dict[str, float]
    began: float
    heard: float
    sender: int | None  # None on the way back to the defaults
    arrived: bool = False

    def at(self, time: float) -> dict[str, float]:
        duration = self.law.transition_time
        done = min((time - self.began) / duration, 1.0) if duration else 1.0
        if done == 1.0:
            return self.target
        return {key: old + done * (self.target[key] - old) for key, old in self.start.items()}


class Roadside:
    """A step hook that runs all the units of a simulation."""

    def __init__(self, driver: Driver, installations: Sequence[Installation]) -> None:
        self._driver = driver
        self.installations = installations
        self._noise = [np.random.default_rng([*site.seed, 0]) for site in installations]
        self.units = [self._unit(site) for site in installations]
        self._in_the_air: list[deque[tuple[float, str, Setting | None]]] = [
            deque() for _ in installations
        ]
        self._ramps: dict[str, _Ramp] = {}
        #: When each ramp began and ends, its vehicle, whether a unit commanded it, and its target.
        self.ramps_begun: list[dict[str, Any]] = []

    def _unit(self, site: Installation) -> RoadsideUnit:
        describe = partial(self._describe, told_all=not site.rules.estimates)
        knowledge = Knowledge(
            describe,
            site.policy,
            np.random.default_rng([*site.seed, 1]),
            site.rules.assume_hardware,
        )
        distance_ahead = partial(site.coverage.distance_ahead, self._driver)
        return RoadsideUnit(site.rules, knowledge, distance_ahead, self._log)

    def _describe(self, vehicle: str, told_all: bool) -> Description | None:
        own = self._driver.roster[vehicle]
        if own.controller is None or not (own.connected or told_all):
            return None
        return Description(
            *(own.controller, own.actuator_lag, own.sensor_delay, own.v2v_delay, own.connected),
            actuator_delay=own.actuator_delay,
            period=own.period,
        )

    def _log(self, decision: Decision) -> None:
        self._driver.note(decision.event, decision.vehicle, decision.other, decision.reason)

    def commanded(self, unit: int) -> dict[str, float]:
        """The time gap that each vehicle has been told by this unit."""
        return {
            v: ramp.target["time_gap"] for v, ramp in self._ramps.items() if ramp.sender == unit
        }

    def __call__(self, driver: Driver, tick: int) -> None:
        if tick < 0 or not len(driver.vehicles):
            return
        time, step = driver.time, driver.step_length
        stride = max(round(SAMPLE_INTERVAL / step), 1)
        samples, decides = (
            tick % stride == 0,
            tick % (stride * max(round(CYCLE / step / stride), 1)) == 0,
        )
        for number, (site, unit) in enumerate(zip(self.installations, self.units, strict=True)):
            if samples:
                unit.observe(self._snapshot(site, self._noise[number]))
            messages = self._in_the_air[number]
            if decides and not any(start <= time < end for start, end in site.outages):
                messages.extend((time + site.delay, *order) for order in unit.decide(time).items())
            while messages and messages[0][0] <= time + 1e-9:
                self._receive(number, *messages.popleft()[1:])
        self._advance_ramps()

    def _snapshot(self, site: Installation, noise: np.random.Generator) -> Snapshot:
        vehicles, latest = self._driver.vehicles, self._driver.latest
        slots = site.coverage.slots(self._driver)
        index_of = {slot: index for index, slot in enumerate(slots.tolist())}
        return Snapshot(
            self._driver.time,
            [vehicles.ids[slot] for slot in index_of],
            latest.speed[slots] + noise.normal(0.0, site.speed_noise, len(slots)),
            latest.gap[slots] + noise.normal(0.0, site.gap_noise, len(slots)),
            [index_of.get(ahead, NOBODY) for ahead in vehicles.predecessor[slots].tolist()],
        )

    def _receive(self, sender: int, vehicle: str, setting: Setting | None) -> None:
        law, ramp = self._driver.roster[vehicle].controller, self._ramps.get(vehicle)
        if not isinstance(law, AdaptiveAcc):  # it has changed its type meanwhile
            return
        if ramp and ramp.sender not in (sender, None):  # it stays with the unit that came first
            return
        target = _defaults(law) | (applied(law, setting) if setting else {})
        if ramp and ramp.target == target:
            ramp.heard = self._driver.time
        elif ramp or setting:
            self._head_for(vehicle, law, target, sender if setting else None)

    def _head_for(
        self, vehicle: str, law: AdaptiveAcc, target: dict[str, float], sender: int | None
    ) -> None:
        time, ramp = self._driver.time, self._ramps.get(vehicle)
        start = ramp.at(time) if ramp else _defaults(law)
        self._ramps[vehicle] = _Ramp(law, start, target, time, time, sender)
        when = {"time": time, "reached": round(time + law.transition_time, 9)}
        self.ramps_begun.append(
            when | {"vehicle": vehicle, "commanded": sender is not None} | target
        )

    def _advance_ramps(self) -> None:
        driver = self._driver
        for vehicle, ramp in list(self._ramps.items()):
            gone = vehicle not in driver.vehicles.slot_of
            own = driver.roster[vehicle]
            if (
                own.changes
                and isinstance(law := own.controller, AdaptiveAcc)
                and law is not ramp.law
            ):
                ramp.law, ramp.arrived = law, False  # an event has retuned it: the command holds
            if gone or own.controller is not ramp.law:
                del self._ramps[vehicle]
            elif ramp.sender is not None and driver.time - ramp.heard > ramp.law.timeout:
                reason = f"no message for {ramp.law.timeout:g} s: the defaults return"
                driver.note("timeout", vehicle, detail=reason)
                self._head_for(vehicle, ramp.law, _defaults(ramp.law), None)
            elif not ramp.arrived:
                # The next evaluation of the law is for the end of the step after this one.
                values = ramp.at(driver.time + 2 * driver.step_length)
                driver.retune(vehicle, ramp.law.model_copy(update=values))
                ramp.arrived = values is ramp.target
            elif ramp.sender is None:
                del self._ramps[vehicle]


def _defaults(law: AdaptiveAcc) -> dict[str, float]:
    return {key: getattr(law, key) for key in _TUNABLE}
