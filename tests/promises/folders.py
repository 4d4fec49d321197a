"""Writes a tiny result folder of each quick kind, with whichever Stringwise is imported.

    PYTHONPATH=tests python -m promises.folders tests/promises/stored/RELEASE

Reproductions and studies take minutes: copy their summary.json and one small table by hand.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from small_networks import flow, street
from stringwise.experiments import chart, compare, effect, fit, load_scenario, run, sweep
from stringwise.sumo_networks import sumo_home

#: Stands in stored files for the folder that holds them.
HERE = "@STORED@"
BINARY = {".parquet", ".sqlite"}

LAW = '''from stringwise.controllers import Controller


class Stored(Controller):
    """A user's own law."""

    name = "stored-law"

    time_gap: float = 1.5
    standstill: float = 2.0

    def law(self, read):
        error = read("gap") - self.standstill - self.time_gap * read("speed")
        return 0.3 * error + 0.8 * (read("predecessor_speed") - read("speed"))
'''

ROAD = {
    "duration": 40,
    "step": 0.25,
    "road": {"length": 200},
    "demand": {"main": 9000},
    "vehicles": [{"controller": "acc", "share": 0.5}],
    "measure": {"begin": 10, "detectors": [100]},
    "record": {"interval": 2.0},
}


def write(root):
    (root / "inputs").mkdir()
    (root / "inputs" / "stored_law.py").write_text(LAW, "utf-8")
    braking = {"kind": "piecewise", "times": [2, 5, 8], "accelerations": [-2, 2, 0]}
    string = {"duration": 20, "leader": {"speed": 20, "profile": braking}}
    roadside = string | {
        "duration": 35,
        "controller_files": [str(root / "inputs" / "stored_law.py")],
        "vehicles": [{"controller": name, "count": 1} for name in ("stored-law", "adaptive-acc")],
        "rsu": {"knowledge": "estimated"},
        "record": {"interval": 1.0},
    }
    pair = string | {"vehicles": [{"controller": "acc", "count": 1}]}
    config = street(root / "inputs", flow(number=3), 30, length=80)
    network = load_scenario(config, {"record.interval": 1.0}, controller="cacc")
    run(roadside, out=root / "roadside-run", report=False)
    run(network, out=root / "network-run", baseline=True, report=False)
    gap, gain = "vehicles.0.params.time_gap", "vehicles.0.params.kv"
    chart(pair, f"{gap}=1:3:2", f"{gain}=0.4:0.8:2", out=root / "chart", report=False)
    sweep(pair, {gap: [-1.0, 1.5]}, seeds=2, jobs=1, out=root / "sweep", report=False)
    compare([root / "network-run" / "baseline", root / "network-run"], out=root / "comparison")
    fit(root / "roadside-run", out=root / "fit", report=False)
    bias = {"time": 10, "until": 12, "vehicle": "v1", "bias": {"gap": 1}}
    lossy = {"v2v": {"loss": 0.1}, "events": [bias], "record": {"interval": 1.0}}
    run(string | lossy | {"vehicles": [{"controller": "cacc"}]}, out=root / "run", report=False)
    run(ROAD, out=root / "open-run", baseline=True, report=False)
    effect(ROAD, shares=[1.0], seeds=2, jobs=1, out=root / "effect", report=False)


def store(root, target):
    """Without reports and figures, and without the paths of this machine."""
    ignored = shutil.ignore_patterns("report.html", "figures", "__pycache__")
    shutil.copytree(root, target, ignore=ignored, dirs_exist_ok=True)
    replace(target, str(root), HERE)
    replace(target, str(sumo_home()), "@SUMO_HOME@")


def replace(folder, old, new):
    for file in folder.rglob("*"):
        if file.is_file() and file.suffix not in BINARY:
            file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch).resolve())
        store(Path(scratch).resolve(), Path(sys.argv[1]))
