"""A verdict from SUMO alone, for the laws that theory predicts only roughly or not at all."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...controllers import StringwiseError
from ...coupling.settings.events import EventTable
from ...coupling.settings.fields import matcher
from ...coupling.settings.vehicles import Group, VehicleTable
from ..prediction.analysis import analyze
from ..scenario import Scenario
from ..scenario.lineup import NETWORK_SPEED
from ..scenario.roads import RingRoad
from .gains import measure_gains

AMPLITUDE = 0.05  # m/s
FOLLOWERS = 3
MOST_LAWS = 3  # each takes a second or two

#: From periods that are whole numbers of steps, so that a law which switches can repeat itself.
_OMEGAS = tuple(2 * np.pi / period for period in (60, 40, 28, 19, 13, 9, 6.5, 4.5, 3))
_RESOLUTION = 0.002  # of a measured gain
_SLOWEST = 1.0  # m/s
_BELOW_TOP_SPEED = 0.8
_SELECTION = {"count", "share", "vtype", "vclass", "ids"}
_SURROUNDINGS = {"reference_speed", "max_platoon", "noise"}
#: A vehicle keeps these when an event changes its driver.
_BODY = {
    *("actuator_lag", "actuator_delay", "lag_interval", "vehicle_model", "sensor_range"),
    *("min_acceleration", "max_acceleration"),
}


@dataclass(frozen=True)
class MeasuredLaw:
    """`gains` are those of `measure_gains` at `speed`. Without any, `obstacle` says why."""

    key: str  # of its table in the scenario
    controller: str
    speed: float
    period: float
    gains: pd.DataFrame | None = None
    obstacle: str = ""

    @property
    def verdict(self) -> str:
        if self.gains is None:
            return f"no verdict, since {self.obstacle}"
        gains = self.gains
        failed, known = gains.loc[gains.sumo.isna()], gains.dropna(subset="sumo")
        where = ", ".join(f"{omega:.2g}" for omega in failed.omega.unique())
        where = "every frequency" if known.empty else f"{where} rad/s"
        problem = f"{' or '.join(failed.problem.unique())} at {where}"
        if known.empty:
            return f"no verdict, since {problem}"
        peak = known.loc[known.sumo.idxmax()]
        found = f"gain of {peak.sumo:.3f} at {peak.omega:.2g} rad/s"
        if peak.sumo > 1 + _RESOLUTION:
            return f"string unstable, with a {found}" + f"; {problem}" * bool(len(failed))
        if len(failed):
            return f"no verdict, since {problem}; the rest have a largest {found}"
        if peak.sumo > 1:
            return f"no verdict, since the largest {found} is too near 1"
        span = f"{gains.omega.min():.2g} to {gains.omega.max():.2g} rad/s"
        return f"string stable from {span}, with a largest {found}"

    def as_dict(self) -> dict[str, Any]:
        names = ("key", "controller", "speed", "verdict")
        return {name: getattr(self, name) for name in names} | {"amplitude": AMPLITUDE}


def measure_laws(scenario: Scenario, mean_speed: float, predicted: bool) -> list[MeasuredLaw]:
    """Each law that is sampled or has no prediction, in a short string of its own.

    `mean_speed` is that of the scenario's run, and `predicted` whether it has a prediction.
    """
    found: list[MeasuredLaw] = []
    for key, table, tables in _drivers(scenario):
        law, period = table.law, table.sampled_every(scenario.step)
        assert law is not None
        if predicted and not period and not key.startswith("events"):
            continue
        speed = _speed(scenario, mean_speed, getattr(law, "max_speed", np.inf))
        gains, obstacle = None, ""
        try:
            string = _short_string(scenario, tables, speed, law.follows)
            if not period and _has_prediction(string):
                continue
            if not law.follows:
                obstacle = "it does not follow the vehicle ahead"
            elif sum(each.gains is not None for each in found) >= MOST_LAWS:
                obstacle = f"a report measures only {MOST_LAWS} laws. Use measure_gains"
            else:
                omegas = [omega for omega in _OMEGAS if _resolved(omega, scenario.step, period)]
                gains = measure_gains(string, omegas or _OMEGAS[:1], amplitude=AMPLITUDE)
        except StringwiseError as error:  # this must not cost the run its report
            obstacle = f"the measurement failed: {str(error).rstrip('.')}"
        found.append(MeasuredLaw(key, law.name, speed, period, gains, obstacle))
    return found


def _resolved(omega: float, step: float, period: float) -> bool:
    return omega <= 1 / step and omega * period < np.pi


def _drivers(scenario: Scenario) -> Iterator[tuple[str, VehicleTable, dict[str, Any]]]:
    """Each different driver once, with the keys that describe it and its vehicle."""
    drivers: dict[str, VehicleTable] = {k: g for k, g in scenario.drivers.items() if g.share != 0}
    if (leader := scenario.leader) and leader.law and not leader.law.follows:
        drivers["leader"] = leader
    seen = []
    for key, table in drivers.items():
        kept = Group.model_fields.keys() - _SELECTION - _SURROUNDINGS
        tables = table.model_dump(include=kept, exclude_none=True)
        if key.startswith("events"):
            body = _switched_group(scenario, scenario.events[int(key.partition(".")[2])])
            tables |= body.model_dump(include=_BODY, exclude_none=True) if body else {}
        if tables not in seen:
            seen.append(tables)
            yield key, table, tables


def _switched_group(scenario: Scenario, event: EventTable) -> Group | None:
    """That of the first vehicle of a string that the event names, unless SUMO drove it."""
    groups = [group for group in scenario.vehicles for _ in range(group.count or 0)]
    named = matcher(event.vehicle)
    group = next((group for place, group in enumerate(groups, 1) if named(f"v{place}")), None)
    return group if group and group.law not in scenario.sumo_models else None


def _speed(scenario: Scenario, mean_speed: float, top_speed: float) -> float:
    """A typical one, at which the law has room to follow."""
    if scenario.leader and (scenario.leader.speed or 0.0) >= _SLOWEST:
        speed = scenario.leader.speed or 0.0
    elif scenario.leader or isinstance(scenario.road, RingRoad):
        speed = max(round(mean_speed, 1), _SLOWEST)
    else:
        speed = NETWORK_SPEED
    return speed if speed + 2 * AMPLITUDE < top_speed else round(_BELOW_TOP_SPEED * top_speed, 2)


def _short_string(
    scenario: Scenario, group: dict[str, Any], speed: float, follows: bool
) -> Scenario:
    """On a straight lane with an ideal link. A law that does not follow leads a human driver."""
    spacing = scenario.initial.spacing or group["length"] + 2.0 + 2.0 * speed
    tables = {
        "step": scenario.step,
        "seed": scenario.seed,
        "controller_files": scenario.controller_files,
        "leader": {"speed": speed} | ({} if follows else group),
        "initial": {"spacing": spacing},  # for a law without a gap of its own
        "v2v": {"delay": scenario.v2v.delay},
        "vehicles": [group | {"count": FOLLOWERS} if follows else {"controller": "ovm"}],
    }
    return scenario.with_tables(tables)


def _has_prediction(string: Scenario) -> bool:
    try:
        return analyze(string).model is not None
    except StringwiseError:
        return False
