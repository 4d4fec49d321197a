"""The loops that are timed against each other. Each returns seconds per vehicle and step."""

import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from stringwise.coupling.loops import NetworkLoop, RoadLoop
from stringwise.coupling.sumo.session import Backend, open_sumo
from stringwise.coupling.sumo.stand_ins import stand_in_for
from stringwise.coupling.sumo.takeover import BARE
from stringwise.experiments import Scenario, load_scenario, run
from stringwise.experiments.scenario.layout import lay_out
from stringwise.sumo_networks import sumo_home
from stringwise.sumo_networks.builder import build
from stringwise.sumo_networks.user_config import adopt

STEP = 0.1
Body = Callable[[Any, Sequence[str]], None]


def string(vehicles: int, duration: float) -> Scenario:
    """DC-CACC with mixed lags and delays, behind a leader whose speed oscillates."""
    group = {"actuator_lag": [0.25, 0.3], "sensor_delay": [0.05, 0.1], "count": vehicles - 1}
    return load_scenario(
        {
            "duration": duration,
            "leader": {"speed": 25, "profile": {"kind": "sine", "amplitude": 1, "omega": 0.3}},
            "v2v": {"delay": [0.05, 0.1]},
            "vehicles": [{"controller": "dc-cacc", **group}],
        }
    )


def motorway(duration: float) -> Scenario:
    config = sumo_home() / "tools" / "game" / "A10KW.sumocfg"
    return load_scenario(config, {"duration": duration}, controller="dc-cacc")


def clock(backend: Backend) -> Callable[[], float]:
    """Processor time is steadier, but misses SUMO's process and the waiting on a socket."""
    return time.process_time if backend == "libsumo" else time.perf_counter


@contextmanager
def started(scenario: Scenario, backend: Backend) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder:
        if scenario.road.kind == "sumo":
            stand_ins = [stand_in_for(group.law, STEP) for group in scenario.vehicles]
            config = adopt(
                Path(scenario.road.config), Path(folder), STEP, 0, None, stand_ins
            ).config
        else:
            config = build([lay_out(scenario).site], Path(folder), STEP, 0)
        with open_sumo(config, ["--no-warnings"], backend) as sumo:
            yield sumo


def plain_loop(make_body: Callable[[], Body], scenario: Scenario, backend: Backend) -> float:
    """A user's own loop. On a string, the first step, which inserts the vehicles, is not timed."""
    on_network, body, now = scenario.road.kind == "sumo", make_body(), clock(backend)
    with started(scenario, backend) as sumo:
        sumo.simulationStep()
        vehicles = sumo.vehicle.getIDList()
        for vehicle in () if on_network else vehicles:
            sumo.vehicle.setSpeedMode(vehicle, BARE)
            sumo.vehicle.setSpeed(vehicle, 25)
        samples, start = 0, now()
        for _ in range(scenario.steps(scenario.duration)):
            sumo.simulationStep()
            vehicles = sumo.vehicle.getIDList() if on_network else vehicles
            body(sumo.vehicle, vehicles)
            samples += len(vehicles)
        return (now() - start) / samples


def nothing() -> Body:
    return lambda domain, vehicles: None


def three_calls(release: bool = False) -> Body:
    """The yardstick. Among traffic a held speed would jam the road, so it can `release` instead."""

    def body(domain: Any, vehicles: Sequence[str]) -> None:
        for vehicle in vehicles:
            speed = domain.getSpeed(vehicle)
            domain.getLeader(vehicle)
            domain.setSpeed(vehicle, -1.0 if release else speed)

    return body


def script() -> Body:
    """DC-CACC as one would write it for oneself: forward Euler, one vehicle at a time."""
    commands: dict[str, float] = defaultdict(float)
    seen: dict[str, deque[tuple[float, ...]]] = defaultdict(lambda: deque(maxlen=2))

    def body(domain: Any, vehicles: Sequence[str]) -> None:
        for vehicle in vehicles:
            speed, acceleration = domain.getSpeed(vehicle), domain.getAcceleration(vehicle)
            distance, leader = domain.getDistance(vehicle), domain.getLeader(vehicle, 250)
            demand = 25.0 - speed
            if leader:
                front = distance + leader[1] + 0.5
                seen[vehicle].append((front, domain.getSpeed(leader[0]), commands[leader[0]]))
                front, ahead_speed, ahead_command = seen[vehicle][0]
                error = front - distance - 1.0 - 0.5 * speed
                demand = 0.2 * error + 0.7 * (ahead_speed - speed - 0.5 * acceleration)
                demand += ahead_command
            commands[vehicle] += STEP / 0.5 * (min(demand, 3.0) - commands[vehicle])
            acceleration += STEP / 0.3 * (commands[vehicle] - acceleration)
            domain.setSpeed(vehicle, max(speed + STEP * acceleration, 0.0))

    return body


def stepping(scenario: Scenario, backend: Backend) -> float:
    """Stringwise's loop, with nothing kept of the samples that it gathers."""
    now, marks = clock(backend), []

    def mark(driver: Any, tick: int) -> None:
        marks.append((now(), len(driver.vehicles)))

    ticks = scenario.steps(scenario.duration)
    with started(scenario, backend) as sumo:
        if scenario.road.kind == "sumo":
            choose = partial(scenario.outfitter.choose, scenario.vehicles)
            list(NetworkLoop(sumo, choose, []).steps(ticks, [mark]))
        else:
            list(RoadLoop(sumo, lay_out(scenario).starters, [], []).steps(0, ticks, [mark]))
    return (marks[-1][0] - marks[0][0]) / sum(count for _, count in marks[1:])


def whole_run(scenario: Scenario) -> float:
    """`run --no-report`, per vehicle-step that it adds to a run a fifth as long."""
    costs = []
    for duration in (scenario.duration / 5, scenario.duration):
        with tempfile.TemporaryDirectory() as folder:
            shortened = scenario.changed({"duration": duration})
            start = time.process_time()
            result = run(shortened, out=folder, report=False)
            costs.append((time.process_time() - start, result.vehicles.time.sum() / STEP))
    (short_time, short_samples), (long_time, long_samples) = costs
    return (long_time - short_time) / (long_samples - short_samples)
