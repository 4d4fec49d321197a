"""Strings whose leader brakes: as the delay grows, as loss grows, and in an emergency stop."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....coupling.recording import Samples
from ...measurement.stages import part
from ...runs.metrics.measures import by_vehicle, overall
from ...runs.metrics.totals import Totals
from ...runs.simulation import Progress, simulate_packs
from ...runs.tables import in_order
from ...scenario import Scenario, load_scenario
from .setups import DELAY, DELAYS, FOLLOWERS, LAWS, STEP, VARIANTS, group, string

MEASURES = (
    *("amplification", "min_gap", "max_gap_error"),
    *("fallback_share", "throughput", "collisions"),
)
_OVERRULED = ("envelope_share", "held_share")  # the envelope's modes, in motion and at rest
BRAKING = 4.0  # m/s²

#: A string starts at the linked gap, and needs this long [s] to get used to a bad link.
WARM_UP = 40.0
DURATION = 80.0  # s
DIP, PAUSE, RECOVERY = 10.0, 7.5, 1.0  # m/s, s and m/s²

LOSSES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.7)
BURST = 1.0  # s
KINDS = {"independent": 0.0, "burst": BURST}
SEEDS = 8

STOP_TIME, STOP_DURATION, STOP_SEEDS = 20.0, 80.0, 3  # s, s and runs
PERFECT = "No loss"
BURSTS = {
    f"50 % loss in bursts of {burst:g} s": {"loss": 0.5, "burst": burst} for burst in (BURST, 5.0)
}
OUTAGES = {
    f"Outage from {when}": {"outages": [[STOP_TIME + start, 2 * STOP_DURATION]]}
    for when, start in (
        (f"{STOP_TIME:g} s before braking", -STOP_TIME),
        ("the start of braking", 0.0),
        ("2 s into braking", 2.0),
    )
}
EARLY_OUTAGE = next(iter(OUTAGES))  # the string is in its fallback before the leader brakes
STOP_LINKS: dict[str, dict[str, Any]] = {PERFECT: {}, **BURSTS, **OUTAGES}


def vary_delay(progress: Progress | None = None) -> pd.DataFrame:
    """A row for each run. Nothing in them is random."""
    cases = list(product(VARIANTS, DELAYS))
    scenarios = [_dip(variant, {"delay": delay}) for variant, delay in cases]
    keys = pd.DataFrame(cases, columns=["variant", "delay"])
    return _with_and_without(keys, scenarios, WARM_UP, progress)


def vary_loss(progress: Progress | None = None) -> pd.DataFrame:
    """A row for each run. A seed loses the same messages for each law, so runs compare in pairs."""
    links = [
        (kind, loss, seed)
        for kind in KINDS
        for loss in (0.0, *LOSSES, 1.0)
        for seed in range(SEEDS if loss in LOSSES else 1)  # none or all: nothing is left to chance
    ]
    cases = [(law, *link) for law, link in product(LAWS, links)]
    scenarios = [
        _dip(law, {"loss": loss, "burst": KINDS[kind]}, seed) for law, kind, loss, seed in cases
    ]
    keys = pd.DataFrame(cases, columns=["variant", "kind", "loss", "seed"])
    return _with_and_without(keys, scenarios, WARM_UP, progress)


def emergency_stops(progress: Progress | None = None) -> pd.DataFrame:
    """A row for each run of the paper's string, whose lags and sensor delays the seed draws."""
    cases = list(product(STOP_LINKS, LAWS, range(STOP_SEEDS)))
    scenarios = [stop_scenario(*case) for case in cases]
    keys = pd.DataFrame(cases, columns=["link", "variant", "seed"])
    return _with_and_without(keys, scenarios, 0.0, progress)


def stop_scenario(link: str, law: str, seed: int) -> Scenario:
    changes = {
        "title": "The leader brakes to a standstill",
        "leader.profile.times": [STOP_TIME],
        "leader.profile.accelerations": [-BRAKING],
        "v2v": {"delay": DELAY} | STOP_LINKS[link],
        "duration": STOP_DURATION,
    }
    return load_scenario(f"brake-{law}", changes | {"envelope": True, "seed": seed})


def _dip(variant: str, v2v: dict[str, float], seed: int = 0) -> Scenario:
    slow = WARM_UP + DIP / BRAKING
    profile = {
        "kind": "piecewise",
        "times": [WARM_UP, slow, slow + PAUSE, slow + PAUSE + DIP / RECOVERY],
        "accelerations": [-BRAKING, 0.0, RECOVERY, 0.0],
    }
    followers = group(variant, v2v.get("delay", DELAY), FOLLOWERS)
    return string([followers], profile, v2v, DURATION, envelope=True, seed=seed)


def _with_and_without(
    keys: pd.DataFrame, scenarios: list[Scenario], start: float, progress: Progress | None
) -> pd.DataFrame:
    """A row with the envelope and one without. Where it never acted, one run gives both."""
    guarded = _measure(scenarios, start, part(progress, 0.0, 0.7))
    acted = np.flatnonzero(guarded["envelope_acted"])
    again = [scenarios[index].changed({"envelope": False}) for index in acted]
    bare = guarded.copy()
    if again:
        bare.loc[acted] = _measure(again, start, part(progress, 0.7, 1.0)).set_axis(acted)
    rows = [keys.assign(envelope=on).join(runs) for on, runs in ((False, bare), (True, guarded))]
    return pd.concat(rows, ignore_index=True)


class _LateTotals(Totals):
    """The totals from `start` on."""

    def __init__(self, start: float) -> None:
        super().__init__()
        self._start = start

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        if (late := samples.time >= self._start).any():
            super().__call__(samples.select(late), names)


def _measure(scenarios: list[Scenario], start: float, progress: Progress | None) -> pd.DataFrame:
    """A run's usual measures, but from `start` on. Collisions count whenever they happen."""
    rows = {}
    finished = simulate_packs(scenarios, lambda: _LateTotals(start), progress=progress)
    for indices, simulation, sink in finished:
        totals = sink.frame()
        vehicles = by_vehicle(totals, STEP)
        runs = zip(indices, simulation.prefixes, simulation.outcomes(), strict=True)
        for index, prefix, outcome in runs:
            names = [prefix + name for name in in_order(outcome.vehicles.index)]
            own = vehicles.loc[names]
            rms = own["rms_acceleration"].to_numpy()
            rows[index] = overall(totals.loc[names], own) | {
                "amplification": rms[-1] / rms[0],
                "collisions": outcome.metrics["collisions"],
                "envelope_acted": any(outcome.metrics[share] for share in _OVERRULED),
                "last_min_speed": own["min_speed"].iloc[-1],
            }
    columns = [*MEASURES, "envelope_share", "envelope_acted", "min_acceleration", "last_min_speed"]
    return pd.DataFrame([rows[index] for index in range(len(scenarios))], columns=columns)
