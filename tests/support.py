"""Shared by the tests: small scenarios, the command line, and SUMO's own output."""

import os
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from typer.testing import CliRunner

from stringwise.cli.app import app
from stringwise.controllers import available
from stringwise.experiments.runs.tables import by_time, sine_response
from stringwise.sumo_networks import sumo_home

ROOT = Path(__file__).parents[1]
A10KW = sumo_home() / "tools" / "game" / "A10KW.sumocfg"
BUILT_IN_CONTROLLERS = [
    n for n, law in available().items() if law.__module__.startswith("stringwise.")
]
PAPER_GAINS = {"kp": 0.2, "kd1": 0.7, "kd2": 0.0}
#: By a separate calculation, for ks and kv: an ACC string's region, and whether it is stable.
ACC_REGIONS = [
    (0.2, 1.0, "Type I stable", True),
    (0.6, 0.8, "Type II stable", True),
    (0.4, 0.2, "Type I unstable", False),
    (0.2, 1.5, "Type II unstable", False),
    (0.6, 1.2, "Type II unstable", True),
]


def outside_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data {name} is not beside this checkout")
    return path


def sample(part, whole):
    """What `make test` takes of a large sample, and what `make test-all` does."""
    return whole if os.environ.get("STRINGWISE_TEST_ALL") else part


def invoke(*arguments, cwd="."):
    """As `stringwise`, but in this process, which saves the seconds of a start."""
    with chdir(cwd):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def stringwise(*arguments, cwd=None, env=None):
    command = [sys.executable, "-m", "stringwise.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, check=False)


def string(controller="cacc", count=2, *, params=None, group=None, **tables):
    """Followers behind a leader at 20 m/s."""
    vehicles = {"controller": controller, "count": count, "params": params or {}, **(group or {})}
    return {"duration": 30, "vehicles": [vehicles], **tables}


def sine_leader(omega, amplitude=0.1, **keys):
    return {
        "speed": 20,
        "profile": {"kind": "sine", "amplitude": amplitude, "omega": omega},
        **keys,
    }


def gain(trajectories, omega, after, source="v1", target="v2"):
    response = sine_response(by_time(trajectories), omega, after)
    return response[target] / response[source]


def read_fcd(path):
    rows = [
        {"time": float(step.get("time")), "vehicle": car.get("id"), **car.attrib}
        for step in ElementTree.parse(path).iter("timestep")
        for car in step
    ]
    return pd.DataFrame(rows).astype({"speed": float, "pos": float})


def guided_pair(tau, sigma, backward_gain, cruise_gain, profile=None, driver=None, **tables):
    leader = {
        "controller": "guided-av",
        "params": {"cruise_gain": cruise_gain, "backward_gain": backward_gain},
        "sensor_delay": sigma,
        "profile": profile or {"kind": "constant"},
    }
    return string("ovm", 1, params=driver, group={"sensor_delay": tau}, leader=leader, **tables)
