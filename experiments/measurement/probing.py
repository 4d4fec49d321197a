"""Measures plant and string stability in SUMO, knowing nothing of the theory.

The input speed makes one tiny step. If the string comes to rest again it is plant stable, and
the Fourier transforms of the last vehicle's and the input's changes give the gain at every
frequency. A string that has neither settled nor run away is driven on.

Beacons and sampled laws would alias a sharp step, so they get a smooth one. A string with beacons
or loss is run several times, with other timing and luck, and is judged by its mean response.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice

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
#: For a period T: the step's acceleration is a bell with a standard deviation of 1.25 T, and gains
#: are read up to 0.8 π / T. What folds back into that band is then below 0.2 % at its upper end.
_BELL, _BAND = 1.25, 0.8 * np.pi
_REPEATS = {False: 8, True: 32}  # without and with loss
_STANDARD_ERRORS = 2.5


@dataclass(frozen=True)
class Measurement:
    verdict: Verdict
    peak_gain: float  # NaN unless the string is plant stable on an open road
    collisions: int
    sure: bool = True  # False if other luck on the V2V link could give the other string verdict


@dataclass(frozen=True)
class _Trial:
    """One run. With a `response` at each frequency, its `verdict` is only plant stable."""

    verdict: Verdict
    response: np.ndarray | None = None
    blur: float = 0.0  # what is left of the transient is missing from the transform
    collisions: int = 0


def measure(scenarios: Sequence[Scenario], progress: Progress | None = None) -> list[Measurement]:
    base = 120.0 + 5.0 * max(scenario.followers for scenario in scenarios)
    repeats = [_repeated(_probe(scenario, _LAST_LOOK * base)) for scenario in scenarios]
    probes, found = list(chain.from_iterable(repeats)), {}
    stage = part(progress, 0.0, 1.0, "Measuring in SUMO")
    for indices, simulation in set_up_packs(probes, progress=stage):
        found |= {indices[number]: result for number, result in _follow(simulation, base)}
    trials = map(found.pop, range(len(probes)))
    return [_combined(list(islice(trials, len(own)))) for own in repeats]


def _repeated(probe: Scenario) -> list[Scenario]:
    radio = probe.v2v
    if not _is_random(probe):
        return [probe]
    seeds = np.random.default_rng(probe.seed if radio.seed is None else radio.seed)
    drawn = seeds.integers(2**31, size=_REPEATS[radio.loss > 0]).tolist()
    return [probe.changed({"v2v.seed": seed}) for seed in drawn]


def _is_random(probe: Scenario) -> bool:
    radio = probe.v2v
    heard = any(group.connected for group in probe.vehicles)
    return heard and bool(radio.rate or radio.jitter or 0 < radio.loss < 1)


def _combined(trials: Sequence[_Trial]) -> Measurement:
    collisions = max(trial.collisions for trial in trials)
    if undecided := [trial.verdict for trial in trials if trial.response is None]:
        return Measurement(min(undecided), np.nan, collisions)
    responses = np.array([trial.response for trial in trials])
    mean, limit = responses.mean(axis=0), 1 + _GAIN_RESOLUTION + max(t.blur for t in trials)
    gains, along = np.abs(mean), (responses * np.exp(-1j * np.angle(mean))).real
    doubt = _STANDARD_ERRORS * along.std(axis=0) / np.sqrt(max(len(trials) - 1, 1))
    sure = bool(((gains - doubt).max() > limit) == ((gains + doubt).max() > limit))
    peak = float(gains.max())
    return Measurement(Verdict.of(True, peak > limit, False), peak, collisions, sure)


def _follow(simulation: Simulation, base: float) -> Iterator[tuple[int, _Trial]]:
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
                length = 8 * (last + 1 if _is_random(probes[number]) else len(own))
                if trial := _judge(probes[number], own, tick > first, length):
                    pending.remove(number)
                    simulation.dismiss(number)
                    yield number, replace(trial, collisions=collisions[simulation.prefixes[number]])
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
    if width := _BELL * _longest_period(scenario) / scenario.step:
        count = np.arange(2 * round(6 * width) + 2)
        bell = np.exp(-0.5 * ((count - round(6 * width)) / width) ** 2) * (count < count[-1])
        bell *= STEP_SIZE / (bell.sum() * scenario.step)
        step = {"times": (start + count * scenario.step).tolist(), "accelerations": bell.tolist()}
    return steady.changed({"leader.profile": {"kind": "piecewise", **step}})


def _longest_period(scenario: Scenario) -> float:
    """Of its beacons and of its laws that are not called at every step; zero without either."""
    periods = [group.period or 0.0 for group in scenario.vehicles]
    sampled = [period for period in periods if period > scenario.step]
    return max([*sampled, 1 / scenario.v2v.rate if scenario.v2v.rate else 0.0])


def _limit_with_room(scenario: Scenario, swing: float) -> float:
    """The road's own limit, which a law may read, unless a disturbance would run into it."""
    assert isinstance(scenario.road, BuiltRoad)
    assert scenario.leader is not None
    needed = (scenario.leader.speed or 0.0) + 2.0 * _RUN_AWAY * swing
    return min(max(scenario.road.speed_limit or 0.0, needed), FASTEST)


def _motion(speeds: Array) -> float:
    """The widest range of any vehicle's speed, in step sizes."""
    return np.ptp(speeds, axis=0).max() / STEP_SIZE


def _judge(probe: Scenario, speeds: Array, final: bool, length: int) -> _Trial | None:
    quarter, ring = len(speeds) // 4, isinstance(probe.road, RingRoad)
    if probe.initial.spacing and _motion(speeds[:_QUIET_STEPS]) > _SETTLED:
        return _Trial(Verdict.NONE)  # it has no steady driving that the step could disturb
    earlier, late = _motion(speeds[quarter : 2 * quarter]), _motion(speeds[-quarter:])
    offset = np.abs(speeds[-quarter:] - speeds[0]).max() / STEP_SIZE
    ran_away = offset > _RUN_AWAY and (final or late < _SETTLED or late > 0.5 * earlier)
    if not (ran_away or late < _SETTLED or final):
        return None
    decays = late < _SETTLED or late < 0.9 * earlier
    if ran_away or not decays:
        return _Trial(Verdict.UNSTABLE)
    if ring:
        return _Trial(Verdict.PLANT_STABLE)

    if abs(speeds[-1, 0] - speeds[0, 0]) < _SETTLED * STEP_SIZE:
        return _Trial(Verdict.UNSTABLE)  # a leader that ignores its reference never returns to it

    leader = line_up(probe).cars[0].equipment
    times = np.arange(len(speeds)) * probe.step
    source = leader.reference_speed(times) if callable(leader.reference_speed) else speeds[:, 0]
    highest = min(_HIGHEST_PHASE_STEP, _BAND * probe.step / max(_longest_period(probe), probe.step))
    spectra = np.fft.rfft(np.diff([speeds[:, -1], source]), length)
    usable = slice(int(length * highest / (2 * np.pi)))
    return _Trial(Verdict.PLANT_STABLE, spectra[0, usable] / spectra[1, usable], late)
