"""Runs scenarios over seeds, into one table."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from ..runs.simulation import Outcome, Progress, packs, simulate
from ..scenario import ScenarioLike, load_scenario
from .stages import equal_parts

_VEHICLES_AT_ONCE = 500  # bounds the memory that their trajectories take


def run_seeds(
    scenario: Callable[..., ScenarioLike],
    cases: Iterable[Mapping[str, Any]],
    seeds: int,
    measure: Callable[[Outcome], Mapping[str, Any]] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each case and seed from 0: the case, `seed` and the metrics of `scenario(**case)`.

    A case that names a `seed` is run with that one alone. `measure` may read a run's trajectories,
    and adds columns or replaces metrics.
    """
    rows, runs = [], []
    for case in cases:
        settings = {name: value for name, value in case.items() if name != "seed"}
        own = load_scenario(scenario(**settings))
        for seed in [case["seed"]] if "seed" in case else range(seeds):
            rows.append(settings | {"seed": seed})
            runs.append(own.changed({"seed": seed}))
    batches = list(packs(runs, _VEHICLES_AT_ONCE))
    for batch, stage in zip(batches, equal_parts(progress, len(batches)), strict=True):
        outcomes = simulate([runs[n] for n in batch], trajectories=bool(measure), progress=stage)
        for n, outcome in zip(batch, outcomes, strict=True):
            rows[n] |= {**outcome.metrics, **(measure(outcome) if measure else {})}
    return pd.DataFrame(rows)
