"""Runs scenarios in SUMO and measures them. Strings on built-in roads can share one simulation."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from ...controllers import InputError
from ...controllers.linear.memory import remembering
from ...coupling.driver import Driver
from ...coupling.gui import Gui
from ...coupling.loops import NetworkLoop, RoadLoop, StepHook
from ...coupling.recording import Event, Memory, Sink, event_frame, prefix_of
from ...coupling.roadside import Roadside
from ...coupling.sumo.envelope import stand_in_for
from ...coupling.sumo.session import Backend, open_sumo
from ...coupling.traffic import Traffic
from ...sumo_networks.builder import build
from ...sumo_networks.user_config import UserSimulation, adopt
from ..drawing import PlotsItself, reports
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.installing import install_on_network, install_on_track
from ..scenario.layout import lay_out
from ..scenario.lineup import check_network_step
from ..scenario.roads import BuiltRoad, SumoRoad
from .demand import Demand
from .metrics.measures import Metrics, by_vehicle, overall
from .metrics.totals import Totals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...coupling.gui.window import Window

#: Told what is being done, and how much of it is done, from 0 to 1; None if that is not known.
Progress = Callable[[str, float | None], None]

SinkType = TypeVar("SinkType", bound=Sink)

_PACK_VEHICLES = 2000  # beyond this, sharing a simulation saves no more time
_SET_BY_SCENARIO = {"--step-length": "step", "--remote-port": None, "-c": None}


@dataclass(frozen=True)
class Setup:
    """How SUMO is run. None of this changes what the scenario means."""

    backend: Backend = "libsumo"
    sumo_options: Sequence[str] = ()
    progress: Progress | None = None
    gui: Gui | None = None

    def __post_init__(self) -> None:
        for option in self.sumo_options:
            name = option.partition("=")[0]
            if name in _SET_BY_SCENARIO:
                key = _SET_BY_SCENARIO[name]
                fix = f"Use --set {key}=VALUE instead" if key else "Remove it"
                raise InputError(f"Stringwise sets SUMO's {name} itself. {fix}.")


@dataclass(frozen=True, repr=False)
class Outcome(PlotsItself):
    """What one scenario did in SUMO."""

    scenario: Scenario
    metrics: Metrics
    vehicles: pd.DataFrame
    events: pd.DataFrame
    estimates: pd.DataFrame  # each fit that a roadside unit made
    samples: Callable[[], pd.DataFrame] | None = field(default=None, compare=False)
    caveats: Sequence[str] = ()  # what to know before reading the metrics

    def trajectories(self) -> pd.DataFrame:
        """A row for each vehicle and step."""
        if self.samples is None:
            raise InputError("this run kept no trajectories. Pass trajectories=True.")
        return self.samples()

    def plot(self) -> "Figure":
        """Speeds, accelerations and gaps over time."""
        return reports().outcome_figure(self)

    def __repr__(self) -> str:
        speed, collisions = self.metrics.get("mean_speed") or 0.0, self.metrics.get("collisions")
        return (
            f"<{type(self).__name__} {self.scenario.name}: {len(self.vehicles)} vehicles, "
            f"mean speed {speed:.2f} m/s, {collisions} collisions>"
        )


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
    finished = simulate_packs(loaded, lambda: Memory(trajectories), backend, progress)
    for indices, simulation, memory in finished:
        for index, prefix, outcome in zip(
            indices, simulation.prefixes, simulation.outcomes(), strict=True
        ):
            frame = partial(memory.frame, prefix) if trajectories else None
            outcomes[index] = replace(outcome, samples=frame)
    return [outcomes[index] for index in range(len(loaded))]


def simulate_packs(
    scenarios: Sequence[Scenario],
    new_sink: Callable[[], SinkType],
    backend: Backend = "libsumo",
    progress: Progress | None = None,
    metrics: bool = True,
) -> Iterator[tuple[list[int], "Simulation", SinkType]]:
    """Run pack after pack. Yields the scenarios' indices, their simulation and its sink."""
    done = 0
    for pack in packs(scenarios):

        def report(_: str, fraction: float | None, done: int = done, size: int = len(pack)) -> None:
            if progress:
                progress("Simulating", (done + size * (fraction or 0)) / len(scenarios))

        sink = new_sink()
        with tempfile.TemporaryDirectory(prefix="stringwise-") as folder:
            setup = Setup(backend, ["--no-warnings"], report)
            simulation = Simulation([scenarios[index] for index in pack], Path(folder), setup)
            simulation.run([sink], metrics)
        done += len(pack)
        yield pack, simulation, sink


def packs(
    scenarios: Sequence[Scenario], most_vehicles: int = _PACK_VEHICLES
) -> Iterator[list[int]]:
    """Indices of scenarios that can share a simulation, because their clocks agree."""
    by_clock = defaultdict(list)
    for index, scenario in enumerate(scenarios):
        if isinstance(scenario.road, SumoRoad) or scenario.sumo_models:  # SUMO draws its own lots
            yield [index]
        else:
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
        self._totals = Totals()
        self._driver: Driver | None = None
        self._roadside: Roadside | None = None
        self._window: Window | None = None
        self._traffic: Traffic | None = None
        self._user: UserSimulation | None = None
        self._endings: dict[str, list[str]] = {}
        self._options = setup.sumo_options
        self._steps_done = 0
        first = scenarios[0]
        duration = first.duration
        if isinstance(first.road, SumoRoad):
            check_network_step(first)
            laws = [group.law for group in first.drivers.values() if group.law]
            stand_ins = self._stand_ins = list(
                {(s := stand_in_for(law, first.step)).mark: s for law in laws}.values()
            )
            config = Path(first.road.config)
            user = adopt(config, folder, first.step, first.seed, duration, stand_ins, self._options)
            self._config, self._user, duration = user.config, user, user.duration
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
            if self._user:
                self._endings = self._user.outputs.endings()
                self._user.outputs.finish(bool(self.scenarios[0].drivers))

    def _drive(self, sinks: Sequence[Sink]) -> Iterator[tuple[Driver, int]]:
        first, setup = self.scenarios[0], self.setup
        hooks: list[StepHook] = [partial(self._count_step, setup.progress)]
        window = self._window = self._window_for(setup.gui)
        headless = partial(open_sumo, self._config, self._options, setup.backend)
        with window.open() if window else headless() as sumo:
            if isinstance(first.road, BuiltRoad):
                starters = {k: v for layout in self._layouts for k, v in layout.starters.items()}
                cut_ins = [cut_in for layout in self._layouts for cut_in in layout.cut_ins]
                loop = RoadLoop(sumo, starters, cut_ins, sinks)
                drive = partial(
                    loop.steps, first.steps(first.road.lead_in or 0.0), self._ticks or 0
                )
                units = [
                    unit
                    for track, layout in enumerate(self._layouts)
                    for unit in install_on_track(self.scenarios[track], layout, track)
                ]
            else:
                units = install_on_network(first, sumo)
                choose = partial(first.outfitter.choose, first.vehicles)
                loop = NetworkLoop(sumo, choose, sinks, self._stand_ins)
                self._traffic = loop.traffic
                drive = partial(loop.steps, self._ticks)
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
        return Counter(prefix_of(min(pair)) if self.prefixes[0] else "" for pair in pairs)

    def outcomes(self) -> list[Outcome]:
        driver, totals = self._driver, self._totals.frame()
        assert driver is not None
        step = self.scenarios[0].step
        vehicles = by_vehicle(totals, step)
        vehicles.insert(0, "controller", [driver.credits[v].driven_by for v in vehicles.index])
        packed = len(self.scenarios) > 1
        rows, events = defaultdict(list), defaultdict(list)
        for row, vehicle in enumerate(totals.index):
            rows[prefix_of(vehicle) if packed else ""].append(row)
        for event in driver.events:
            events[prefix_of(event.vehicle) if packed else ""].append(event)

        outcomes, collisions = [], self.collisions()
        for scenario, prefix in zip(self.scenarios, self.prefixes, strict=True):
            own = vehicles.iloc[rows[prefix]]
            metrics = overall(totals.iloc[rows[prefix]], own)
            metrics |= {"collisions": collisions[prefix], **_counts(own, events[prefix])}
            caveats = _impossible_braking(events[prefix])
            if self._traffic and self._user:
                demand, watch = Demand.of(self._traffic, self._endings), self._traffic.watch
                metrics |= demand.metrics(max(self.simulated, step))
                metrics["stalled_vehicles"] = len(watch.stalled)
                events[prefix] = sorted(events[prefix] + demand.removals, key=lambda e: e.time)
                caveats += filter(None, [watch.standstills(), watch.overruled({})])
                caveats += self._user.caveats + demand.caveats + _empty_groups(scenario, driver)
                caveats += _idle_events(scenario, driver)
            caveats += self._window.caveats(driver) if self._window else []
            own = own.set_axis(own.index.str.removeprefix(prefix))
            tables = event_frame(events[prefix], prefix), self._estimates(prefix)
            outcomes.append(Outcome(scenario, metrics, own, *tables, caveats=caveats))
        return outcomes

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


def _counts(vehicles: pd.DataFrame, events: Sequence[Event]) -> Metrics:
    return {
        "teleports": sum(event.event == "teleport" for event in events),
        "rsu_commands": sum(event.event == "command" for event in events),
        "vehicles": len(vehicles),
        "controlled_vehicles": sum(name not in ("profile", "sumo") for name in vehicles.controller),
    }


def _impossible_braking(events: Sequence[Event]) -> list[str]:
    count = sum(event.event == "impossible-braking" for event in events)
    note = (
        f"SUMO stopped a controlled vehicle harder than its type can brake "
        f"{'once' if count == 1 else f'{count} times'}, as it does at a signal without yellow. A "
        "real vehicle would have passed the line. events.csv says who and when."
    )
    return [note] if count else []


def _empty_groups(scenario: Scenario, driver: Driver) -> list[str]:
    """Groups that met none of their vehicles, which is most likely a misspelt name."""
    return [
        f"vehicles.{index} ({group.controller}) got no vehicle. Check its share, vtype, vclass "
        "and ids against the network's vehicles."
        for index, group in enumerate(scenario.vehicles)
        if group.share and id(group) not in driver.tables_met
    ]


def _idle_events(scenario: Scenario, driver: Driver) -> list[str]:
    skipped = [event for event in driver.events if event.event == "skipped"]
    notes = [
        f"events.{index} changed no vehicle. Check its vehicle and time against the network's."
        for index in range(len(scenario.events))
        if f"events.{index}" not in driver.schedule.applied
    ]
    if skipped:
        notes.append(
            f"An event was skipped {len(skipped)} times, as for '{skipped[0].vehicle}': "
            f"{skipped[0].detail}"
        )
    return notes
