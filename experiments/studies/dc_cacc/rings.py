"""The fundamental diagram, the paper's Figure 3, measured where disturbed rings settle."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ....theory import cacc
from ...measurement.boundaries import Bracket, find_boundaries
from ...measurement.frames import where
from ...measurement.stages import part
from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import Scenario, load_scenario
from ...scenario.roads import RingRoad
from .published import LAWS

VEHICLES = 8  # on each ring; the circumference sets the density
DURATION = 60.0  # s
SETTLED_SPAN = 10.0  # s at the end of a run
CUT_IN_DENSITY = 100.0  # veh/km, up to which there is room to cut in
FREE_FLOW_BAND = 0.01  # m/s below the speed limit

_DENSITIES = [float(density) for density in range(10, 200, 10)]  # veh/km
_REFINEMENTS, _POINTS = 2, 7
_KMH = 3.6  # km/h in one m/s


def measure_diagram(progress: Progress) -> dict[str, pd.DataFrame]:
    """The rings of round 0 are evenly spaced; the others close in on the critical density."""
    rounds: list[pd.DataFrame] = []

    def congested(densities: dict[str, list[float]], stage: Progress) -> dict[str, Any]:
        rounds.append(_measure(densities, stage).assign(round=len(rounds)))
        return {law: where(rounds[-1], law=law)["congested"] for law in LAWS}

    even = congested(dict.fromkeys(LAWS, _DENSITIES), part(progress, 0, 0.4))
    coarse = {law: Bracket(1.0, 1000.0).narrowed(_DENSITIES, even[law]) for law in LAWS}
    brackets = find_boundaries(coarse, congested, _REFINEMENTS, _POINTS, part(progress, 0.4, 1))
    points = pd.concat(rounds, ignore_index=True)

    curves, limits = [], []
    for law in LAWS:
        shape = _shape(law)
        critical = 1000 * cacc.critical_density(**shape)
        grid = np.union1d(np.linspace(0.0, 1000 / shape["jam_spacing"], 401), [critical])
        speed = cacc.equilibrium_speed(grid / 1000, **shape)
        curve = {"law": law, "density": grid, "speed": speed, "flow": _KMH * grid * speed}
        curves.append(pd.DataFrame(curve))
        limits.append(
            {
                "law": law,
                "time_gap": shape["time_gap"],
                "capacity_theory": 3600 * cacc.capacity(**shape),
                "capacity_sumo": where(points, law=law)["flow"].max(),
                "critical_density_theory": critical,
                "critical_density_sumo": brackets[law].middle,
            }
        )
    return {
        "fundamental-diagram": points,
        "fundamental-diagram-theory": pd.concat(curves, ignore_index=True),
        "capacity": pd.DataFrame(limits),
    }


def settled_ring(law: str, outcome: Outcome) -> dict[str, Any]:
    """A ring's density, and its speed at the start and at the end beside theory's."""
    road = outcome.scenario.road
    assert isinstance(road, RingRoad)
    speeds = by_time(outcome.trajectories())
    end = speeds.loc[speeds.index.to_numpy()[-1] - SETTLED_SPAN :].to_numpy()
    density = len(speeds.columns) / road.circumference
    return {
        "law": law,
        "density": 1000 * density,
        "initial_speed": float(speeds.to_numpy()[0].mean()),
        "initial_speed_range": float(np.ptp(speeds.to_numpy()[0])),
        "speed": float(end.mean()),
        "speed_range": float(np.ptp(end)),
        "theory_speed": float(cacc.equilibrium_speed(density, **_shape(law))),
    }


def _measure(densities: Mapping[str, Sequence[float]], progress: Progress) -> pd.DataFrame:
    cases = [(law, density) for law, values in densities.items() for density in values]
    outcomes = simulate([_ring(*case) for case in cases], progress=progress)
    rows = []
    for (law, _), outcome in zip(cases, outcomes, strict=True):
        ring = settled_ring(law, outcome)
        ring["flow"] = _KMH * ring["density"] * ring["speed"]
        ring["congested"] = ring["speed"] < _shape(law)["free_speed"] - FREE_FLOW_BAND
        rows.append(ring | {"collisions": outcome.metrics["collisions"]})
    return pd.DataFrame(rows)


def _ring(law: str, density: float) -> Scenario:
    """The paper's ring at another density. Left in equilibrium, it would only echo the theory."""
    ring = load_scenario(f"ring-{law}")
    gap = 1000 / density - ring.vehicles[0].length
    return ring.changed(
        {
            "duration": DURATION,
            "vehicles.0.count": VEHICLES,
            "road.circumference": 1000 * VEHICLES / density,
            "road.cut_in_vehicles": int(density <= CUT_IN_DENSITY),
            "road.lead_in": 5.0,  # the same with and without a cut-in, to share a simulation
            # As in the paper's first experiment, but less where the gaps are short.
            "initial.position_spread": min(2.5, 0.2 * gap),
            "initial.speed_spread": min(1.5, 0.1 * gap),
        }
    )


@cache
def _shape(law: str) -> dict[str, float]:
    """What fixes the theoretical diagram, read from the built-in ring."""
    ring = load_scenario(f"ring-{law}")
    assert isinstance(ring.road, RingRoad)
    group = ring.vehicles[0]
    return {
        "time_gap": group.params["time_gap"],
        "jam_spacing": group.length + group.params["standstill"],
        "free_speed": ring.road.speed_limit or 0.0,
    }
