"""Strings whose leader brakes: as the delay grows, as loss grows, and in an emergency stop."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...measurement.frames import where
from ...measurement.intervals import mean_intervals
from ...measurement.seeds import run_seeds
from ...measurement.stages import part
from ...runs.simulation import Outcome, Progress
from ...runs.tables import by_time
from ...scenario import Scenario, load_scenario
from ..definition import Size
from .setups import DELAY, DELAYS, FIXED, FOLLOWERS, LAWS, ORIGINAL, SPEED, VARIANTS, group, string

MEASURES = (
    *("amplification", "min_gap", "max_gap_error"),
    *("fallback_share", "throughput", "collisions"),
)
_COLUMNS = (*MEASURES, "envelope_share", "envelope_acted", "min_acceleration", "last_min_speed")
BRAKING = 4.0  # m/s²

#: A string starts at the linked gap, and needs this long [s] to get used to a bad link.
WARM_UP = 40.0
DURATION = 80.0  # s
DIP, PAUSE, RECOVERY = 10.0, 7.5, 1.0  # m/s, s and m/s²

LOSSES = {"full": (0.1, 0.2, 0.3, 0.4, 0.5, 0.7), "small": (0.2, 0.4)}
BURST = 1.0  # s
KINDS = {"independent": 0.0, "burst": BURST}
SEEDS = {"full": 8, "small": 4}

STOP_TIME, STOP_DURATION = 20.0, 80.0  # s
STOP_SEEDS = {"full": 3, "small": 2}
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


def vary_delay(progress: Progress) -> dict[str, pd.DataFrame]:
    cases = [{"variant": variant, "delay": delay} for variant, delay in product(VARIANTS, DELAYS)]
    runs = _with_and_without(_dip, cases, 1, WARM_UP, progress)
    return {"delay-runs": runs.drop(columns="seed")}  # nothing in them is random


def vary_loss(size: Size, progress: Progress) -> dict[str, pd.DataFrame]:
    """A seed loses the same messages for each law, so runs compare in pairs."""
    losses = LOSSES[size]
    cases = [
        # With none or all lost, nothing is left to chance.
        {"variant": law, "kind": kind, "loss": loss} | ({} if loss in losses else {"seed": 0})
        for law, kind, loss in product(LAWS, KINDS, (0.0, *losses, 1.0))
    ]
    runs = _with_and_without(_dip, cases, SEEDS[size], WARM_UP, progress)
    link = ["envelope", "kind", "loss"]
    paired = runs.set_index([*link, "seed"])
    dc, original = (where(paired, variant=law)[list(MEASURES)] for law in (FIXED, ORIGINAL))
    differences = pd.DataFrame(dc - original).reset_index()
    return {
        "loss-runs": runs,
        "loss-means": mean_intervals(runs, ["variant", *link], MEASURES),
        "loss-differences": mean_intervals(differences, link, MEASURES),
    }


def emergency_stops(size: Size, progress: Progress) -> dict[str, pd.DataFrame]:
    cases = [{"link": link, "variant": law} for link, law in product(STOP_LINKS, LAWS)]
    return {"stop-runs": _with_and_without(stop, cases, STOP_SEEDS[size], 0.0, progress)}


def stop(link: str, variant: str, envelope: bool) -> Scenario:
    """The paper's string, whose lags and sensor delays the seed draws."""
    changes = {
        "title": "The leader brakes to a standstill",
        "leader.profile.times": [STOP_TIME],
        "leader.profile.accelerations": [-BRAKING],
        "v2v": {"delay": DELAY} | STOP_LINKS[link],
        "duration": STOP_DURATION,
    }
    return load_scenario(f"brake-{variant}", changes | {"envelope": envelope})


def _dip(
    variant: str, envelope: bool, delay: float = DELAY, kind: str = "independent", loss: float = 0.0
) -> Scenario:
    slow = WARM_UP + DIP / BRAKING
    profile = {
        "kind": "piecewise",
        "times": [WARM_UP, slow, slow + PAUSE, slow + PAUSE + DIP / RECOVERY],
        "accelerations": [-BRAKING, 0.0, RECOVERY, 0.0],
    }
    leader, followers = {"speed": SPEED, "profile": profile}, group(variant, delay, FOLLOWERS)
    link = {"delay": delay, "loss": loss, "burst": KINDS[kind]}
    return string([followers], link, DURATION, leader=leader, envelope=envelope)


def _with_and_without(
    scenario: Callable[..., Scenario],
    cases: list[dict[str, Any]],
    seeds: int,
    start: float,
    progress: Progress,
) -> pd.DataFrame:
    """A row without the envelope and one with it. Where it never acted, one run gives both."""
    run = partial(run_seeds, seeds=seeds, measure=partial(_measures, start=start))
    guarded = run(partial(scenario, envelope=True), cases, progress=part(progress, 0.0, 0.7))
    keys = list(cases[0] | {"seed": 0})
    acted = guarded.loc[guarded["envelope_acted"], keys]
    again = run(
        partial(scenario, envelope=False),
        acted.to_dict("records"),
        progress=part(progress, 0.7, 1.0),
    )
    bare = pd.concat([guarded.drop(acted.index), again.set_axis(acted.index)]).sort_index()
    both = pd.concat(
        [bare.assign(envelope=False), guarded.assign(envelope=True)], ignore_index=True
    )
    return both.loc[:, [*keys, "envelope", *_COLUMNS]]


def _measures(outcome: Outcome, start: float) -> dict[str, Any]:
    """From `start` on. Collisions and `envelope_acted` cover the whole run."""
    frame = outcome.trajectories().query(f"time >= {start}")
    followers = frame.query("vehicle != 'v0'")
    rms = np.sqrt(np.mean(by_time(frame, "acceleration").to_numpy() ** 2, axis=0))
    spacing = followers["gap"] + outcome.scenario.vehicles[0].length
    return {
        "amplification": rms[-1] / rms[0],
        "min_gap": followers["gap"].min(),
        "max_gap_error": followers["gap_error"].abs().max(),
        "fallback_share": np.mean(followers["mode"] == "fallback"),
        "throughput": 3600 * followers["speed"].sum() / spacing.sum(),
        "envelope_share": np.mean(followers["mode"] == "envelope"),
        "envelope_acted": any(outcome.metrics[f"{mode}_share"] for mode in ("envelope", "held")),
        "min_acceleration": frame["acceleration"].min(),
        "last_min_speed": by_time(frame).iloc[:, -1].min(),
    }
