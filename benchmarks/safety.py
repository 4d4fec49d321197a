"""Every headline controller at three shares, judged by SUMO's own outputs.

python benchmarks/safety.py [CITY.sumocfg ...]

A10KW and two generated grids always run; name further configurations to add them.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from generated_networks import VARIANTS, generate
from stringwise.sumo_networks import sumo_home
from sumo_evidence import audited_run

CONTROLLERS = ("dc-cacc", "cacc", "guided-av", "adaptive-acc")
SHARES = (0.1, 0.5, 1.0)
COUNTS = ("collisions", "controlled_collisions", "red_lights", "signals_passed", "teleports")
COUNTS += ("stops", "skipped_stops", "others_caught_by_red")
METRICS = ("mean_speed", "envelope_share", "min_acceleration", "controlled_vehicles")


def audit(job: tuple[Path, str, float, float]) -> str:
    config, controller, share, duration = job
    scenario = {
        "duration": duration,
        "road": {"kind": "sumo", "config": str(config)},
        "record": {"vehicles": []},
        "vehicles": [{"controller": controller, "share": share}] if share else [],
    }
    with tempfile.TemporaryDirectory() as folder:
        found = audited_run(scenario, Path(folder))
        rescues = int((found.result.events.event == "impossible-braking").sum())
    figures = [round(found.result.metrics[name] or 0, 3) for name in METRICS]
    name = config.parent.name if config.stem.startswith("run") else config.stem
    counts = [getattr(found, count) for count in COUNTS]
    cells = [name, controller, share, *counts, rescues, *figures]
    return ",".join(map(str, cells))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--duration", type=float, default=600)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.jobs) as pool:
        configs = [config.resolve() for config in arguments.configs]
        configs.append(sumo_home() / "tools" / "game" / "A10KW.sumocfg")
        configs += [generate(Path(scratch) / variant, variant) for variant in VARIANTS]
        cases = [("none", 0.0), *((law, share) for law in CONTROLLERS for share in SHARES)]
        print(",".join(["network", "controller", "share", *COUNTS, "impossible_braking", *METRICS]))
        jobs = [(config, *case, arguments.duration) for config in configs for case in cases]
        for line in pool.map(audit, jobs):
            print(line, flush=True)
