"""A study of your own: is the law in helly.py string stable, and from which time gap on?"""

from pathlib import Path

import pandas as pd

from stringwise.experiments import (
    Claim,
    Study,
    Tolerance,
    analyze,
    load_scenario,
    measure_gains,
    measure_smallest_gap,
    plot_against_theory,
    study,
)

HERE = Path(__file__).parent
PAIR = load_scenario(
    {"controller_files": [str(HERE / "helly.py")], "vehicles": [{"controller": "helly"}]}
)


def compute(progress):
    gap = {"theory": analyze(PAIR).smallest_stable_gap, "sumo": measure_smallest_gap(PAIR).middle}
    return {"gains": measure_gains(PAIR), "smallest-gap": pd.DataFrame([gap])}


def claims(found):
    gains, close = found["gains"], Tolerance.relative(0.02)
    yield Claim.of("Smallest string-stable gap", found["smallest-gap"].iloc[0], close, "s")
    yield Claim("Largest gain", theory=gains.theory.max(), sumo=gains.sumo.max(), tolerance=close)


def figures(found):
    figure = plot_against_theory(found["gains"], "omega")
    figure.axes[0].set(xscale="log", ylabel="Speed gain")
    return {"gain": figure}


if __name__ == "__main__":
    facts = {"law": PAIR.vehicles[0].params}
    result = study(Study("helly", compute, HERE / "own_study.md", claims, figures, facts))
    print(result)
    print(result.report_path)
