"""Measures plant and string stability in SUMO, knowing nothing of the theory.

The input speed makes one tiny step. If the string comes to rest again it is plant stable, and
the Fourier transforms of the last vehicle's and the input's changes give the gain at every
frequency. A string that has neither settled nor run away is driven on.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ...controllers import InputError, SumoModel
from ...controllers.base import Array
from ...coupling.settings.fields import FASTEST
from ..runs.simulation import Progress, Simulation, set_up_packs
from ..scenario import Scenario
from ..scenario.lineup import line_up
from ..scenario.roads import BuiltRoad, RingRoad
from .stages import part
from .verdicts import Verdict

STEP_SIZE = 1e-3  # m/s: far above rounding, far below any saturation

_QUIET_STEPS, _RAMP_STEPS = 10, 3
#: Multiples of the base duration. At those in between, a string only leaves if it has settled.
_FIRST_LOOK, _LOOKS_BETWEEN, _LAST_LOOK = 1, (1.5, 2, 3, 4), 5
_SETTLED = 1e-6  # of the step size
_NEVER = 3600.0  # s
_RUN_AWAY = 100.0
_GAIN_RESOLUTION = 1e-5
_HIGHEST_PHASE_STEP = 0.8  # rad a time step, above which a sampled run shows no gain


@dataclass(frozen=True)
class Measurement:
    verdict: Verdict
    peak_gain: float  # NaN unless the string is plant stable on an open road
    collisions: int


def measure(scenarios: Sequence[Scenario], progress: Progress | None = None) -> list[Measurement]:
    base = 120.0 + 5.0 * max(scenario.followers for scenario in scenarios)
    probes, found = [_probe(scenario, _LAST_LOOK * base) for scenario in scenarios], {}
    stage = part(progress, 0.0, 1.0, "Measuring in SUMO")
    for indices, simulation in set_up_packs(probes, progress=stage):
        found |= {indices[number]: result for number, result in _follow(simulation, base)}
    return [found[index] for index in range(len(scenarios))]


def _follow(simulation: Simulation, base: float) -> Iterator[tuple[int, Measurement]]:
    """Each string of a pack, as soon as it can be judged. It then leaves, and costs no more."""
    probes = simulation.scenarios
    first, last = probes[0].steps(_FIRST_LOOK * base), probes[0].steps(_LAST_LOOK * base)
    looks = {first, last, *(probes[0].steps(multiple * base) for multiple in _LOOKS_BETWEEN)}
    ends = np.cumsum([0, *(probe.followers + bool(probe.leader) for probe in probes)])
    speeds, pending = np.empty((last + 1, ends[-1])), set(range(len(probes)))
    with closing(simulation.steps([], metrics=False)) as steps:
        for driver, tick in steps:
            speeds[tick, driver.latest.vehicle] = driver.latest.speed
            if tick not in looks:
                continue
            collisions = simulation.collisions()
            for number in sorted(pending):
                own = speeds[: tick + 1, ends[number] : ends[number + 1]].copy(order="F")
                if first < tick < last:
                    if _motion(own[-(len(own) // 4) :]) >= _SETTLED:
                        continue
                    own = np.pad(own, ((0, last - tick), (0, 0)), "edge")  # as it would stay
                if judged := _judge(probes[number], own, tick > first):
                    pending.remove(number)
                    simulation.dismiss(number)
                    yield number, Measurement(*judged, collisions[simulation.prefixes[number]])
            if not pending:
                return


def undisturbed(scenario: Scenario, duration: float, swing: float) -> Scenario:
    """The same vehicles in equilibrium and unguarded, with room for the leader to gain `swing`.

    There is no noise and no event. Laws without a gap of their own keep `initial.spacing`.
    """
    tables = scenario.model_dump(exclude_none=True)
    tables |= {"duration": duration, "envelope": False, "initial": {}, "events": []}
    for table in (*tables["vehicles"], tables.get("leader", {})):
        table.pop("noise", None)
    for group, table in zip(scenario.vehicles, tables["vehicles"], strict=True):
        if isinstance(group.law, SumoModel):
            table["params"]["attributes"].pop("sigma", None)
    tables["v2v"]["outages"] = []
    if 0 < scenario.v2v.loss < 1:  # a change to the fallback gap would drown a small disturbance
        tables["v2v"]["timeout"] = _NEVER
    tables |= {"rsu": None, "downstream": None, "measure": None}
    if isinstance(scenario.road, RingRoad):
        tables["road"] |= {"cut_in_vehicles": 0, "lead_in": 0}
    else:
        tables["road"] = {"kind": "straight", "speed_limit": _limit_with_room(scenario, swing)}
        tables["leader"]["profile"] = {"kind": "constant"}
    steady = scenario.with_tables(tables)
    if scenario.initial.spacing:
        try:
            line_up(steady)
        except InputError:
            return steady.changed({"initial.spacing": scenario.initial.spacing})
    return steady


def _probe(scenario: Scenario, duration: float) -> Scenario:
    """With the step as the only disturbance."""
    steady = undisturbed(scenario, duration, STEP_SIZE)
    if isinstance(scenario.road, RingRoad):
        return steady.changed({"initial.speed_spread": STEP_SIZE})
    ramp, start = _RAMP_STEPS * scenario.step, _QUIET_STEPS * scenario.step
    step = {"times": [start, start + ramp], "accelerations": [STEP_SIZE / ramp, 0.0]}
    return steady.changed({"leader.profile": {"kind": "piecewise", **step}})


def _limit_with_room(scenario: Scenario, swing: float) -> float:
    """The road's own limit, which a law may read, unless a disturbance would run into it."""
    assert isinstance(scenario.road, BuiltRoad)
    assert scenario.leader is not None
    needed = (scenario.leader.speed or 0.0) + 2.0 * _RUN_AWAY * swing
    return min(max(scenario.road.speed_limit or 0.0, needed), FASTEST)


def _motion(speeds: Array) -> float:
    """The widest range of any vehicle's speed, in step sizes."""
    return np.ptp(speeds, axis=0).max() / STEP_SIZE


def _judge(probe: Scenario, speeds: Array, final: bool) -> tuple[Verdict, float] | None:
    quarter, ring = len(speeds) // 4, isinstance(probe.road, RingRoad)
    if probe.initial.spacing and _motion(speeds[:_QUIET_STEPS]) > _SETTLED:
        return Verdict.NONE, np.nan  # it has no steady driving that the step could disturb
    earlier, late = _motion(speeds[quarter : 2 * quarter]), _motion(speeds[-quarter:])
    offset = np.abs(speeds[-quarter:] - speeds[0]).max() / STEP_SIZE
    ran_away = offset > _RUN_AWAY and (final or late < _SETTLED or late > 0.5 * earlier)
    if not (ran_away or late < _SETTLED or final):
        return None
    decays = late < _SETTLED or late < 0.9 * earlier
    if ran_away or not decays:
        return Verdict.UNSTABLE, np.nan
    if ring:
        return Verdict.PLANT_STABLE, np.nan

    if abs(speeds[-1, 0] - speeds[0, 0]) < _SETTLED * STEP_SIZE:
        return Verdict.UNSTABLE, np.nan  # a leader that ignores its reference never returns to it

    leader = line_up(probe).cars[0].equipment
    times = np.arange(len(speeds)) * probe.step
    source = leader.reference_speed(times) if callable(leader.reference_speed) else speeds[:, 0]
    length = 8 * len(speeds)
    usable = slice(int(length * _HIGHEST_PHASE_STEP / (2 * np.pi)))
    spectra = np.abs(np.fft.rfft(np.diff([speeds[:, -1], source]), length))[:, usable]
    peak = float((spectra[0] / spectra[1]).max())
    # What is left of the transient is missing from the transform, and blurs it by that much.
    return Verdict.of(True, peak > 1 + _GAIN_RESOLUTION + late, ring), peak
