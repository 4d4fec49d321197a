"""Runs scenarios in SUMO and measures them. Strings on built-in roads can share one simulation."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...controllers import InputError
from ...controllers.linear.memory import remembering
from ...controllers.notes import note
from ...coupling.detectors import Detectors, Section, on_track
from ...coupling.driver import Driver
from ...coupling.gui import Gui
from ...coupling.loops import RoadLoop, StepHook
from ...coupling.recording import Memory, Sink, event_frame, prefix_of
from ...coupling.roadside import Roadside
from ...coupling.sumo.session import Backend, open_sumo
from ...sumo_networks.builder import build
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.installing import install_on_network, install_on_track
from ..scenario.layout import lay_out
from ..scenario.record import Record
from ..scenario.roads import BuiltRoad
from .metrics.measures import by_vehicle, overall
from .metrics.totals import Totals
from .outcome import Outcome, counts_of, notes_on_events
from .traffic_run import TrafficRun

if TYPE_CHECKING:
    from ...coupling.gui.window import Window

#: Told what is being done, and how much of it is done, from 0 to 1; None if that is not known.
Progress = Callable[[str, float | None], None]

_PACK_VEHICLES = 2000  # beyond this, sharing a simulation saves no more time
_SET_BY_SCENARIO = {"--step-length": "step", "--remote-port": None, "-c": None}


@dataclass(frozen=True)
class Setup:
    """How SUMO is run. None of this changes what the scenario means."""

    backend: Backend = "libsumo"
    sumo_options: Sequence[str] = ()
    progress: Progress | None = None
    gui: Gui | None = None
    record: Record | None = None  # in traffic, the samples that get their place

    def __post_init__(self) -> None:
        for option in self.sumo_options:
            name = option.partition("=")[0]
            if name in _SET_BY_SCENARIO:
                key = _SET_BY_SCENARIO[name]
                fix = f"Use --set {key}=VALUE instead" if key else "Remove it"
                raise InputError(f"Stringwise sets SUMO's {name} itself. {fix}.")


def simulate(
    scenarios: Iterable[ScenarioLike],
    *,
    trajectories: bool = True,
    backend: Backend = "libsumo",
    progress: Progress | None = None,
) -> list[Outcome]:
    """Run scenarios in memory, without result folders. Each gives the numbers of its own run."""
    loaded = [load_scenario(scenario) for scenario in scenarios]
    outcomes: dict[int, Outcome] = {}
    record = Record() if trajectories else None
    for indices, simulation in set_up_packs(loaded, backend, progress, record):
        simulation.run([memory := Memory(trajectories)])
        for index, prefix, outcome in zip(
            indices, simulation.prefixes, simulation.outcomes(), strict=True
        ):
            frame = partial(memory.frame, prefix) if trajectories else None
            outcomes[index] = replace(outcome, samples=frame)
    return [outcomes[index] for index in range(len(loaded))]


def set_up_packs(
    scenarios: Sequence[Scenario],
    backend: Backend = "libsumo",
    progress: Progress | None = None,
    record: Record | None = None,
) -> Iterator[tuple[list[int], "Simulation"]]:
    """For each pack, the scenarios' indices and their simulation. Run it before taking the next."""
    done = 0
    for pack in packs(scenarios):

        def report(_: str, fraction: float | None, done: int = done, size: int = len(pack)) -> None:
            if progress:
                progress("Simulating", (done + size * (fraction or 0)) / len(scenarios))

        with tempfile.TemporaryDirectory(prefix="stringwise-") as folder:
            setup = Setup(backend, ["--no-warnings"], report, record=record)
            yield pack, Simulation([scenarios[index] for index in pack], Path(folder), setup)
        done += len(pack)


def packs(
    scenarios: Sequence[Scenario], most_vehicles: int = _PACK_VEHICLES
) -> Iterator[list[int]]:
    """Indices of scenarios that can share a simulation, because their clocks agree."""
    by_clock = defaultdict(list)
    for index, scenario in enumerate(scenarios):
        if scenario.is_traffic or scenario.sumo_models:  # SUMO draws its own lots
            yield [index]
        else:
            assert isinstance(scenario.road, BuiltRoad)
            by_clock[scenario.step, scenario.duration, scenario.road.lead_in].append(index)
    for indices in by_clock.values():
        pack, vehicles = [], 0
        for index in indices:
            size = 1 + scenarios[index].followers
            if pack and vehicles + size > most_vehicles:
                yield pack
                pack, vehicles = [], 0
            pack.append(index)
            vehicles += size
        yield pack


class Simulation:
    """One SUMO process for one pack of scenarios. Making it writes SUMO's files into `folder`."""

    def __init__(self, scenarios: Sequence[Scenario], folder: Path, setup: Setup) -> None:
        self.scenarios, self.setup = scenarios, setup
        self.prefixes = [f"s{n}_" if len(scenarios) > 1 else "" for n in range(len(scenarios))]
        begins = {p: each.warm_up_end for p, each in zip(self.prefixes, scenarios, strict=True)}
        warming = any(each.measure and each.measure.begin for each in scenarios)
        self._totals = Totals((lambda v: begins[self._prefix_of(v)]) if warming else None)
        self._driver: Driver | None = None
        self._roads: RoadLoop | None = None
        self._roadside: Roadside | None = None
        self._window: Window | None = None
        self._traffic: TrafficRun | None = None
        self._detectors: dict[str, Detectors] = {}
        self._options = setup.sumo_options
        self._steps_done = 0
        first = scenarios[0]
        duration = first.duration
        if first.is_traffic:
            self._traffic = TrafficRun(first, folder, self._options)
            self._config, duration = self._traffic.user.config, self._traffic.user.duration
            self._layouts, self._options = [], ()
        else:
            self._layouts = [
                lay_out(scenario, track, prefix)
                for track, (scenario, prefix) in enumerate(
                    zip(scenarios, self.prefixes, strict=True)
                )
            ]
            sites = [layout.site for layout in self._layouts]
            self._config = build(sites, folder, first.step, first.seed, first.sumo_models)
        self._ticks = None if duration is None else first.steps(duration)

    @property
    def ticks(self) -> int | None:
        """The steps after the first; None if it runs until all vehicles have left."""
        return self._ticks

    @property
    def started(self) -> bool:
        """Whether anything has been recorded."""
        return self._steps_done > 0

    @property
    def has_outcome(self) -> bool:
        """Whether SUMO got as far as driving, if only through the lead-in."""
        return self._driver is not None

    @property
    def simulated(self) -> float:
        """Seconds recorded so far."""
        return round(max(self._steps_done - 1, 0) * self.scenarios[0].step, 9)

    @remembering()
    def run(self, sinks: Sequence[Sink], metrics: bool = True) -> None:
        """Whatever stops the run, the sinks get all that was recorded until then.

        Without `metrics` it is quicker, and has no `outcomes`.
        """
        for _ in self.steps(sinks, metrics):
            pass

    def steps(
        self, sinks: Sequence[Sink], metrics: bool = True
    ) -> Generator[tuple[Driver, int], None, None]:
        """`run`, pausing at each tick before the laws are asked. Closing it ends SUMO."""
        try:
            yield from self._drive([self._totals, *sinks] if metrics else sinks)
        finally:
            if self._traffic:
                self._traffic.finish()

    def _drive(self, sinks: Sequence[Sink]) -> Iterator[tuple[Driver, int]]:
        first, setup = self.scenarios[0], self.setup
        hooks: list[StepHook] = [partial(self._count_step, setup.progress)]
        window = self._window = self._window_for(setup.gui)
        headless = partial(open_sumo, self._config, self._options, setup.backend)
        with window.open() if window else headless() as sumo:
            if traffic := self._traffic:
                units = install_on_network(first, sumo)
                loop = traffic.start(sumo, sinks, setup.record)
                drive = partial(loop.steps, self._ticks)
                self._add_detectors(0, traffic.sections, traffic.first_tick)
                hooks[:0] = traffic.hooks
            else:
                assert isinstance(first.road, BuiltRoad)
                starters = {k: v for layout in self._layouts for k, v in layout.starters.items()}
                cut_ins = [cut_in for layout in self._layouts for cut_in in layout.cut_ins]
                loop = self._roads = RoadLoop(sumo, starters, cut_ins, sinks)
                drive = partial(
                    loop.steps, first.steps(first.road.lead_in or 0.0), self._ticks or 0
                )
                units = [
                    unit
                    for track, layout in enumerate(self._layouts)
                    for unit in install_on_track(self.scenarios[track], layout, track)
                ]
                for track, layout in enumerate(self._layouts):
                    if measure := self.scenarios[track].measure:
                        lap = layout.lineup.circumference
                        self._add_detectors(track, on_track(measure.detectors, track, lap), 0)
            hooks[:0] = self._detectors.values()
            self._driver = loop.driver
            if units:
                self._roadside = Roadside(loop.driver, units)
                hooks.append(self._roadside)
            if window:
                window.roadside = self._roadside
                hooks.append(window)
            try:
                for tick in drive(hooks):
                    yield loop.driver, tick
            finally:
                loop.driver.flush()

    def dismiss(self, index: int) -> None:
        """Between `steps`: take one string off its road, since it is no longer needed."""
        assert self._roads is not None
        self._roads.stage.leaving += self._layouts[index].starters

    def _add_detectors(self, index: int, sections: Sequence[Section], start: int) -> None:
        scenario = self.scenarios[index]
        if sections and (measure := scenario.measure):
            first = max(scenario.steps(measure.begin or 0.0), start)
            stride = scenario.steps(measure.interval)
            self._detectors[self.prefixes[index]] = Detectors(
                sections, first, stride, scenario.step
            )

    def _window_for(self, gui: Gui | None) -> "Window | None":
        if gui is None:
            return None
        from ...coupling.gui.window import Window  # late, so that a headless run pays nothing
        from .scenes import scene_of

        scene = scene_of(self.scenarios[0], next(iter(self._layouts), None))
        return Window(gui, scene, self._config, self._options)

    def _count_step(self, progress: Progress | None, driver: Driver, tick: int) -> None:
        self._steps_done += tick >= 0
        if progress and self._steps_done % 10 == 0:
            progress("Simulating", self._ticks and min(self._steps_done / self._ticks, 1.0))

    def collisions(self) -> Counter[str]:
        """The number of colliding pairs, by the prefix of their string."""
        assert self._driver is not None
        events = (event for event in self._driver.events if event.event == "collision")
        pairs = {frozenset((event.vehicle, event.other)) for event in events}
        return Counter(self._prefix_of(min(pair)) for pair in pairs)

    def outcomes(self) -> list[Outcome]:
        driver, totals = self._driver, self._totals.frame()
        assert driver is not None
        step = self.scenarios[0].step
        vehicles = by_vehicle(totals, step)
        vehicles.insert(0, "controller", [driver.credits[v].driven_by for v in vehicles.index])
        rows, events = defaultdict(list), defaultdict(list)
        for row, vehicle in enumerate(totals.index):
            rows[self._prefix_of(vehicle)].append(row)
        for event in driver.events:
            events[self._prefix_of(event.vehicle)].append(event)

        outcomes, collisions = [], self.collisions()
        for scenario, prefix in zip(self.scenarios, self.prefixes, strict=True):
            own, begin = vehicles.iloc[rows[prefix]], scenario.warm_up_end
            measured = own.loc[own["time"] > 0]
            metrics = overall(totals.iloc[rows[prefix]], measured)
            later = [event for event in events[prefix] if event.time >= begin]
            metrics |= {"collisions": collisions[prefix], **counts_of(measured, later)}
            notes = notes_on_events(events[prefix], begin)
            if len(own) and not len(measured):
                notes.append(note("run.nothing-measured"))
            if self._traffic:
                more, removals, own_notes = self._traffic.results(self.simulated)
                metrics, notes = metrics | more, notes + own_notes
                events[prefix] = sorted(events[prefix] + removals, key=lambda e: e.time)
            notes += self._window.notes(driver) if self._window else []
            own = own.set_axis(own.index.str.removeprefix(prefix))
            tables = event_frame(events[prefix], prefix), self._estimates(prefix)
            outcome = Outcome(scenario, metrics, own, *tables, self._commands(prefix), notes=notes)
            if detectors := self._detectors.get(prefix):
                outcome = replace(outcome, detectors=detectors.frame())
            outcomes.append(outcome)
        return outcomes

    def _prefix_of(self, vehicle: str) -> str:
        return prefix_of(vehicle) if self.prefixes[0] else ""

    def _commands(self, prefix: str) -> pd.DataFrame:
        return pd.DataFrame(
            row | {"vehicle": row["vehicle"].removeprefix(prefix)}
            for row in (self._roadside.ramps_begun if self._roadside else [])
            if row["vehicle"].startswith(prefix)
        )

    def _estimates(self, prefix: str) -> pd.DataFrame:
        units = self._roadside.units if self._roadside else []
        return pd.DataFrame(
            {
                "time": fit.time,
                "vehicle": fit.vehicle.removeprefix(prefix),
                **fit.estimate.values,
                **{f"{name}_error": error for name, error in fit.estimate.errors.items()},
                "unidentified": " ".join(fit.estimate.unidentified),
            }
            for unit in units
            for fit in unit.knowledge.fits
            if fit.vehicle.startswith(prefix)
        )
