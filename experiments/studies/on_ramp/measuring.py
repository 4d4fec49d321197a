"""Each law at a time gap at which it is string stable, and its effect on the built-in on-ramp."""

import math
from tempfile import TemporaryDirectory

import pandas as pd

from ....controllers import Acc, Cacc, Controller, DelayCompensatingCacc
from ...effects import effect
from ...effects.cases import written
from ...prediction.analysis import analyze
from ...runs.simulation import Progress
from ...scenario import Scenario, load_scenario
from ..definition import Findings, Size

SCENARIO = "on-ramp"
SHARES = {"full": (0.25, 0.5, 0.75, 1.0), "small": (1.0,)}
SEEDS = {"full": 5, "small": 2}
CHANGES = {"full": {}, "small": {"duration": 240}}


def stable_laws(scenario: Scenario) -> tuple[dict[str, Controller], pd.DataFrame]:
    """A law keeps its default gap if that is string stable, or gets the next tenth that is."""
    delay = scenario.v2v.delay
    assert isinstance(delay, float)
    defaults = {"DC-CACC": DelayCompensatingCacc(g2=delay), "CACC": Cacc(), "ACC": Acc()}
    laws, rows = {}, []
    for name, law in defaults.items():
        pair = {"v2v": {"delay": delay}, "vehicles": [{"controller": law}]}
        smallest = analyze(pair).smallest_stable_gap
        assert smallest is not None
        gap = max(law.time_gap, math.ceil(10 * smallest) / 10)
        laws[f"{name} ({gap:g}\u00a0s)"] = law.model_validate(law.model_dump() | {"time_gap": gap})
        rows.append((name, law.time_gap, smallest, gap))
    return laws, pd.DataFrame(rows, columns=["controller", "default", "smallest", "time_gap"])


def compute(progress: Progress, size: Size) -> Findings:
    scenario, shares, seeds = load_scenario(SCENARIO, CHANGES[size]), SHARES[size], SEEDS[size]
    laws, gaps = stable_laws(scenario)
    with TemporaryDirectory(prefix="stringwise-") as out:
        found = effect(
            scenario, laws, shares=shares, seeds=seeds, out=out, report=False, progress=progress
        )
    tables = {"effects": found.effects, "runs": found.runs, "capacities": found.capacities}
    options = [f"--shares {','.join(map(str, shares))} --seeds {seeds}"]
    options += [f"--set {key}={value}" for key, value in CHANGES[size].items()]
    options += [f"--controller '{written(law)}'" for law in laws.values()]
    command = f"stringwise effect {SCENARIO} {' '.join(options)}"
    return {"effect": found, "scenario": scenario, "command": command, "gaps": gaps, **tables}
