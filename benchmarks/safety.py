"""The headline controllers on real networks, judged by SUMO's own outputs.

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

#: Controller, share, seconds and the types' model. A share of 0 is the run without takeover.
CASES = [
    *(("dc-cacc", share, 600, "Krauss") for share in (0.0, 0.5, 1.0)),
    *(("dc-cacc", share, 300, model) for model in ("IDM", "EIDM", "W99") for share in (0.0, 1.0)),
    ("dc-cacc", 0.0, 300, "Krauss"),
    *((law, 1.0, 300, "Krauss") for law in ("cacc", "guided-av", "adaptive-acc")),
]
COUNTS = ("collisions", "controlled_collisions", "red_lights", "signals_passed", "teleports")
COUNTS += ("stops", "skipped_stops", "others_caught_by_red")
METRICS = ("mean_speed", "envelope_share", "min_acceleration", "controlled_vehicles")
METRICS += ("arrived_vehicles", "waiting_vehicles", "stalled_vehicles")


def audit(job: tuple[Path, str, float, float, str]) -> str:
    config, controller, share, duration, model = job
    scenario = {
        "duration": duration,
        "road": {"kind": "sumo", "config": str(config)},
        "record": {"vehicles": []},
        "vehicles": [{"controller": controller, "share": share}] if share else [],
    }
    with tempfile.TemporaryDirectory() as folder:
        found = audited_run(scenario, Path(folder), model)
        rescues = int((found.result.events.event == "impossible-braking").sum())
    figures = [round(found.result.metrics[name] or 0, 3) for name in METRICS]
    name = config.parent.name if config.stem.startswith("run") else config.stem
    counts = [getattr(found, count) for count in COUNTS]
    cells = [
        name,
        controller if share else "none",
        share,
        duration,
        model,
        *counts,
        rescues,
        *figures,
    ]
    return ",".join(map(str, cells))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.jobs) as pool:
        configs = [config.resolve() for config in arguments.configs]
        configs.append(sumo_home() / "tools" / "game" / "A10KW.sumocfg")
        configs += [generate(Path(scratch) / variant, variant) for variant in VARIANTS]
        keys = ["network", "controller", "share", "duration", "model"]
        print(",".join([*keys, *COUNTS, "impossible_braking", *METRICS]))
        jobs = [(config, *case) for config in configs for case in CASES]
        for line in pool.map(audit, jobs):
            print(line, flush=True)
