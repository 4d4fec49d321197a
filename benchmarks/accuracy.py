"""Generated strings in SUMO, against an integration at a millisecond step.

python benchmarks/accuracy.py [--strings 500] [--seed 0]
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from generated_strings import STEP, errors, plant_stable_strings
from stringwise.experiments.measurement.step_error import step_errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strings", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="that of the first string")
    options = parser.parse_args()
    strings = plant_stable_strings(options.strings, options.seed)
    table = errors(strings, (STEP, STEP / 2))
    usual = table.loc[table.step == STEP].assign(says=[e.too_coarse for e in step_errors(strings)])
    print(f"{len(usual)} strings: {usual.close.sum()} are close to the reference,")
    print(f"and {usual.says.sum()} say that their step is too coarse.")
    print("The seeds of those that do neither:", usual.seed[~(usual.close | usual.says)].tolist())
    medians = table.groupby("step")[["speed", "gap"]].median()
    medians.loc["ratio"] = medians.loc[STEP] / medians.loc[STEP / 2]
    print("Median errors, in m/s and m:", medians, sep="\n")


if __name__ == "__main__":
    main()
