"""A run in traffic: on a user's network, or on an open road, which is built and then run as one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ...controllers.notes import Note, note
from ...coupling.detectors import Section, on_corridor
from ...coupling.driver import Driver
from ...coupling.feeding import Feeder
from ...coupling.loops import NetworkLoop, StepHook
from ...coupling.recording import Event, Sink
from ...coupling.settings.fields import BadKeyError, matcher
from ...coupling.sumo.corridor import Corridor, Locator
from ...coupling.sumo.stand_ins import stand_in_for
from ...sumo_networks.open_roads import build_open
from ...sumo_networks.outputs import Ending
from ...sumo_networks.user_config import adopt
from ..scenario import Scenario
from ..scenario.lineup import check_network_step
from ..scenario.measure import Measure
from ..scenario.open_road import Humans, arrivals
from ..scenario.record import Record
from ..scenario.roads import SumoRoad
from .delays import Delays
from .demand import Demand, backlog
from .metrics.emissions import Odometer
from .metrics.measures import Metrics


class TrafficRun:
    """Making it writes SUMO's files into `folder`. `options` are SUMO's."""

    def __init__(self, scenario: Scenario, folder: Path, options: Sequence[str]) -> None:
        check_network_step(scenario)
        self._scenario, step = scenario, scenario.step
        self._measure, self._humans = scenario.measure or Measure(), scenario.humans or Humans()
        laws = [group.law for group in scenario.drivers.values() if group.law]
        self._stand_ins = list({(s := stand_in_for(law, step)).mark: s for law in laws}.values())
        if road := scenario.open_road:
            config = build_open(road, self._humans.types, folder / "inputs", step)
        else:
            assert isinstance(scenario.road, SumoRoad)
            config = Path(scenario.road.config)
        seed, duration, begin = scenario.seed, scenario.duration, scenario.warm_up_end
        warm = max(begin, 0.0)
        self.user = adopt(config, folder, step, seed, duration, self._stand_ins, options, warm)
        self._check_warm_up()
        self._endings: dict[str, list[Ending]] = {}
        self._emitted: dict[str, float] = {}
        self._odometer = Odometer(begin, step)
        self._feeder: Feeder | None = None
        self.sections: list[Section] = []
        self.hooks: list[StepHook] = []

    def _check_warm_up(self) -> None:
        begin, start, duration = self._measure.begin, self.user.begin, self.user.duration
        if begin and begin < start:
            problem = f"the network's clock starts at {start:g} s. Use {start + begin:g}."
            raise self._scenario.error("measure.begin", problem)
        if begin and duration is not None and begin >= start + duration:
            problem = f"the run ends at {start + duration:g} s. Lower it, or raise duration."
            raise self._scenario.error("measure.begin", problem)

    def start(self, sumo: Any, sinks: Sequence[Sink], record: Record | None) -> NetworkLoop:
        """`record` says which samples need their place."""
        scenario, road, step = self._scenario, self._scenario.open_road, self._scenario.step
        choose = partial(scenario.outfitter.choose, scenario.vehicles)
        loop = NetworkLoop(sumo, choose, [self._odometer, *sinks], self._stand_ins)
        self._traffic = loop.traffic
        with self._blaming_measure():
            corridor = Corridor(sumo, road.corridor if road else self._measure.corridor or [])
            self.sections = on_corridor(self._measure.detectors, sumo, corridor)
        if record:
            stride = round((record.interval or step) / step)
            chosen = None if record.vehicles is None else matcher(record.vehicles)
            loop.driver.locate = Locator(loop.traffic.adapter, corridor, stride, chosen)
        if road and scenario.demand:
            duration = scenario.duration or 0.0
            due = arrivals(road, scenario.demand, self._humans, scenario.seed, duration)
            self._feeder = Feeder(sumo, due, self._humans.bodies, choose, road.speed_limit)
            self.hooks.append(self._feeder)
        self.first_tick = first = round(sumo.simulation.getTime() / step)
        last = None if self.user.duration is None else first + scenario.steps(self.user.duration)
        warm = scenario.steps(self._measure.begin or 0.0)
        self._delays = Delays(loop.traffic, self._waiting, warm if warm > first else None, last)
        self.hooks.append(self._delays)
        return loop

    @contextmanager
    def _blaming_measure(self) -> Iterator[None]:
        try:
            yield
        except BadKeyError as error:
            raise self._scenario.error(f"measure.{error.key}", str(error)) from None

    def _waiting(self) -> int:
        return self._traffic.entrance.waiting + (self._feeder.waiting if self._feeder else 0)

    def finish(self) -> None:
        """Once SUMO has ended."""
        self._endings = self.user.outputs.endings()
        self._emitted = self.user.outputs.emissions()
        self.user.outputs.finish(bool(self._scenario.drivers))

    def results(self, simulated: float) -> tuple[Metrics, list[Event], list[Note]]:
        """The metrics, events and notes that a string does not have."""
        scenario, traffic = self._scenario, self._traffic
        driver, watch, begin = traffic.driver, traffic.watch, scenario.warm_up_end
        demand = Demand.of(traffic, self._endings, self._waiting(), begin)
        measured = simulated - max(begin - self.first_tick * scenario.step, 0.0)
        metrics = demand.metrics(max(measured, scenario.step)) | self._delays.metrics(demand.losses)
        metrics["stalled_vehicles"] = sum(
            event.event == "standstill" and event.time >= begin for event in driver.events
        )
        notes = [*watch.standstills(), *watch.law_displaced({}), *self.user.notes]
        metrics |= self._odometer.per_km(self._emitted, driver.time)
        if self.user.fuel_by_volume:
            metrics["sumo_fuel_g_per_km"] = None
            notes.append(note("traffic.fuel-by-volume"))
        if self._feeder and (road := scenario.open_road):
            slowest = road.speed_limit * self._humans.speed_factor(0.0)
            if scenario.demand and scenario.demand.trucks:
                slowest = min(slowest, self._humans.bodies["truck"].max_speed)
            metrics["spillback_share"], queues = backlog(self._feeder, slowest, begin, driver.time)
            notes += queues
        notes += demand.notes(backlog_told=self._feeder is not None)
        notes += _empty_groups(scenario, driver) + _idle_events(scenario, driver)
        return metrics, demand.removals, notes


def _empty_groups(scenario: Scenario, driver: Driver) -> list[Note]:
    """Groups that met none of their vehicles, which is most likely a misspelt name."""
    return [
        note("traffic.empty-group", index=index, law=group.controller)
        for index, group in enumerate(scenario.vehicles)
        if group.share and id(group) not in driver.tables_met
    ]


def _idle_events(scenario: Scenario, driver: Driver) -> list[Note]:
    skipped = [event for event in driver.events if event.event == "skipped"]
    notes = driver.schedule.idle(len(scenario.events))
    if skipped:
        first = {"vehicle": skipped[0].vehicle, "reason": skipped[0].detail}
        notes.append(note("run.skipped-event", count=len(skipped), **first))
    return notes
