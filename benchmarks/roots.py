"""Generated strings that look both ways: `analyze` against an integration in time.

python benchmarks/roots.py [--strings 200] [--first 0]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parents[1] / "tests" / "theory"))

from two_way_strings import compare, generate, growth_rate

NEARLY_MARGINAL = 0.005  # 1/s

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strings", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    kinds: Counter[str] = Counter()
    failures: Counter[str] = Counter()
    times = []
    for seed in range(arguments.first, arguments.first + arguments.strings):
        case = generate(seed)
        rate, doubt = growth_rate(case)
        wrong, seconds = compare(case, rate, doubt)
        kinds["unstable"] += int(rate > 0)
        kinds["nearly marginal"] += int(abs(rate) < NEARLY_MARGINAL)
        kinds["rings"] += case.ring
        if len(case.cars) == 100:
            times.append(seconds)
        failures.update(wrong.keys())
        if wrong:
            print(f"seed {seed}, {len(case.cars)} vehicles: {wrong}", flush=True)
    print(f"{arguments.strings} strings: {dict(kinds)}; failed checks: {dict(failures) or 'none'}")
    if times:
        print(f"{len(times)} have 100 vehicles: {median(times):.1f} s, at most {max(times):.1f} s")
    sys.exit(bool(failures))
