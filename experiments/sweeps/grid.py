"""The points and runs of a sweep, checked before anything runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any

from ...controllers import InputError, StringwiseError
from ..runs.metrics.labels import LABELS
from ..runs.simulation import packs
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.changes import distinct_keys
from ..scenario.lineup import line_up
from .values import MOST_POINTS, cells, values_of

MOST_RUNS = 200_000

_CONTROLLER = "vehicles.0.controller"
#: Enough to spread a simulation's fixed cost, and little to lose when a process is killed.
_PACK_VEHICLES = 1200


@dataclass(frozen=True)
class Grid:
    """Runs are numbered by point and then by seed; the last key changes fastest."""

    scenario: Scenario
    axes: dict[str, list[Any]]  # the values as a table shows them
    points: list[Scenario | InputError]
    seeds: int
    kind: str = "sweep"  # of its result folder

    @property
    def runs(self) -> range:
        return range(len(self.points) * self.seeds)

    @property
    def valid(self) -> dict[int, Scenario]:
        return {n: point for n, point in enumerate(self.points) if isinstance(point, Scenario)}

    def point_of(self, run: int) -> int:
        return run // self.seeds

    def seed_of(self, run: int) -> int:
        return self.scenario.seed + run % self.seeds

    def packed(self, runs: Sequence[int], workers: int) -> list[list[int]]:
        """Valid runs in packs of even size, as many as keep all workers busy to the end."""
        valid = self.valid
        scenarios = [valid[self.point_of(run)] for run in runs]
        sizes = [1 + each.followers for each in scenarios]
        count = workers * math.ceil(sum(sizes) / (workers * _PACK_VEHICLES))
        most = math.ceil(sum(sizes) / count) + min(max(sizes), _PACK_VEHICLES) - 1
        return [[runs[index] for index in pack] for pack in packs(scenarios, most)]


def check_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"--{name} must be a whole number, 1 or more, not {value!r}.")
    return int(value)


def opening_controller(scenario: ScenarioLike, vary: Mapping[str, Sequence[Any]]) -> Any:
    """A .sumocfg needs a law to become a scenario. If the law is varied, its first value serves."""
    is_network = not isinstance(scenario, Scenario) and str(scenario).lower().endswith(".sumocfg")
    return vary[_CONTROLLER][0] if is_network and _CONTROLLER in vary else None


def make_grid(scenario: ScenarioLike, vary: Mapping[str, Any], seeds: int) -> Grid:
    seeds = check_count("seeds", seeds)
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError('vary maps keys to their values, as in {"v2v.delay": [0.1, 0.2]}.')
    vary = dict(zip(distinct_keys(vary), vary.values(), strict=True))
    if not vary and seeds == 1:
        raise InputError("there is nothing to sweep. Add --vary KEY=A,B,C or --seeds N.")
    if "seed" in vary:
        raise InputError("seed: use --seeds N to vary it, and --set seed=FIRST to start elsewhere.")
    if clash := next((key for key in vary if key in LABELS), None):
        raise InputError(f"{clash} names a result. Vary a key such as vehicles.0.count instead.")
    values = {key: values_of(key, given) for key, given in vary.items()}
    count = math.prod(map(len, values.values()))
    if count > MOST_POINTS or count * seeds > MOST_RUNS:
        raise InputError(
            f"a sweep has at most {MOST_POINTS:,} points and {MOST_RUNS:,} runs, and this one has "
            f"{count:,} and {count * seeds:,}. Use fewer values or seeds, or split it."
        )
    base = load_scenario(scenario, controller=opening_controller(scenario, values))
    base.changed({"seed": base.seed + seeds - 1})  # the last seed must be in range too
    points = [_point(base, dict(zip(values, at, strict=True))) for at in product(*values.values())]
    if all(map(objection, points)):
        raise InputError(f"no point of the sweep is valid. The first: {objection(points[0])}")
    return Grid(base, {key: cells(given) for key, given in values.items()}, points, seeds)


def objection(point: Scenario | InputError) -> InputError | None:
    """Why a point cannot start, which may show only when its vehicles are placed."""
    if isinstance(point, InputError):
        return point
    try:
        if not point.is_traffic:
            line_up(point)
    except InputError as error:
        return error
    except StringwiseError:
        pass  # a failing law is its run's result
    return None


def _point(base: Scenario, changes: dict[str, Any]) -> Scenario | InputError:
    controller = changes.pop(_CONTROLLER, None)  # which may name a file
    try:
        return load_scenario(base, changes, controller=controller)
    except InputError as error:
        return error.with_traceback(None)
