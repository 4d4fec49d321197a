"""The flow of a saturated open road beside its predicted capacity, as in docs/theory.md.

python benchmarks/capacity.py [SEEDS]
"""

import sys

import pandas as pd

from stringwise.experiments import analyze, load_scenario, simulate

ROAD = {
    "duration": 720,
    "step": 0.2,
    "road": {"length": 600},
    "demand": {"main": 6000},
    "measure": {"begin": 120, "detectors": [300], "interval": 600},
}
MIXES = [(law, {}, share) for law in ("cacc", "dc-cacc", "acc") for share in (1.0, 0.75, 0.5, 0.25)]
MIXES += [("acc", {"kv": 0.8}, 0.75), ("acc", {}, 0.0)]


def main(seeds: int) -> None:
    for law, params, share in MIXES:
        mix = load_scenario(ROAD, {"vehicles.0.params": params}, controller=law, share=share)
        runs = [mix.changed({"seed": seed}) for seed in range(seeds if share < 1 else 1)]
        outcomes = simulate(runs, trajectories=False)
        seen = pd.concat(outcome.detectors for outcome in outcomes)
        theory = analyze(mix).capacity or float("nan")
        off = 100 * (seen["flow"] / theory - 1)
        name = f"`{law}`" + "".join(f", `{key}` = {value}" for key, value in params.items())
        name = name if share else "humans"
        print(
            f"| {name} | {100 * share:.0f} % | {theory:.0f} "
            f"| {seen['flow'].mean():.0f} | {off.mean():+.1f} % "
            f"| {off.min():+.1f} to {off.max():+.1f} % | {seen['speed'].mean():.1f} "
            f"| {sum(outcome.metrics['collisions'] or 0 for outcome in outcomes)} |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2)
