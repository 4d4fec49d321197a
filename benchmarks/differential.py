"""Generated scenarios with and without takeover: what differs that must not.

python benchmarks/differential.py [--scenarios 500] [--first 0]
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from generated_scenarios import differences


def check(seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return differences(Path(folder), seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.scenarios)
    failures: Counter[str] = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, found in zip(seeds, pool.map(check, seeds), strict=True):
            failures.update(found.keys())
            if found:
                print(f"seed {seed}: {found}", flush=True)
    print(f"{len(seeds)} scenarios; failed checks: {dict(failures) or 'none'}")
    sys.exit(bool(failures))
