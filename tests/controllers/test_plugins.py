"""Users' controllers: from a file, as an object and through an entry point; and how they fail."""

import os

import numpy as np
import pytest

from stringwise.controllers import Controller, ControllerError, InputError, load_controllers
from stringwise.experiments import open_run, run
from support import ROOT, sine_leader, string, stringwise

HELLY = ROOT / "examples" / "helly.py"
QUICK = ("sine-cacc", "--duration", 5, "--no-report")


def test_a_file_on_the_command_line_is_kept_with_the_results_and_reruns(tmp_path):
    mine = tmp_path / "my law.py"
    mine.write_bytes(HELLY.read_bytes())
    assert stringwise("run", *QUICK, "--controller", mine, "--out", tmp_path / "a").returncode == 0
    mine.unlink()
    again = stringwise(
        "run", tmp_path / "a" / "scenario.toml", "--no-report", "--out", tmp_path / "b"
    )
    assert again.returncode == 0, again.stderr
    assert open_run(tmp_path / "a").metrics == open_run(tmp_path / "b").metrics
    assert set(open_run(tmp_path / "b").vehicles.controller) == {"profile", "helly"}


def test_an_installed_package_offers_its_controller_through_an_entry_point(tmp_path):
    (tmp_path / "helly.py").write_bytes(HELLY.read_bytes())
    (info := tmp_path / "mylaws-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mylaws\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[stringwise.controllers]\nhelly = helly:Helly\ngone = absent:X\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert (
        "string"
        in stringwise("analyze", "sine-cacc", "--controller", "helly", env=environment).stdout
    )
    broken = stringwise("analyze", "sine-cacc", "--controller", "gone", env=environment)
    assert (broken.returncode, "absent:X" in broken.stderr) == (2, True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ny = (", "line 2: SyntaxError"),
        ("\n\n1 / 0", "line 3: ZeroDivisionError"),
        ("", "no controller"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, source, message):
    (tmp_path / "law.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_controllers(tmp_path / "law.py")


class Fragile(Controller):
    """ACC until the vehicle with `limit` set has driven that far."""

    name = "fragile"

    limit: float = 1e9
    raises: bool = False

    def law(self, read):
        worn = read("distance") > self.limit
        if np.any(worn & self.raises):
            raise ValueError("worn out")
        command = 0.2 * (read("gap") - 30) + read("predecessor_speed") - read("speed")
        return np.where(worn, np.nan, command)


@pytest.mark.parametrize(("raises", "reason"), [(False, "is nan"), (True, "worn out")])
def test_a_failing_law_stops_the_run_with_its_name_the_vehicle_and_the_time(
    tmp_path, raises, reason
):
    groups = [
        {"controller": law} for law in (Fragile(), Fragile(limit=101, raises=raises), Fragile())
    ]
    with pytest.raises(
        ControllerError, match=f"'fragile' failed for vehicle 'v2' at t = 5.1 s.*{reason}"
    ):
        run({"vehicles": groups, "leader": sine_leader(1)}, out=tmp_path)
    partial = open_run(tmp_path)
    assert not partial.complete
    assert partial.trajectories().time.max() == 5.0


def test_a_law_that_never_works_is_named_before_the_run(tmp_path):
    with pytest.raises(ControllerError, match=r"'v2' at t = 0 s.*'fragile'.*nan"):
        run(string(Fragile(limit=-1)), out=tmp_path / "out")


class Careless(Controller):
    name = "careless"

    slip: str = ""

    def law(self, read):
        command = 0.2 * (read("gap") - 30) + read("predecessor_speed") - read("speed")
        match self.slip[0]:
            case "branch":
                return command if command > 0 else 2 * command
            case "memory":
                self.previous = command
            case "first":
                return command[0]
            case "column":
                return command[:, None]
            case "leader":
                return read("leader_speed")
            case "noise":
                return command + np.random.default_rng().normal(0, 0.01, command.shape)
        return None


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ("branch", r"in test_plugins\.py, line \d+.*np\.where"),
        ("memory", r"assigns to self in test_plugins\.py, line \d+.*states"),
        ("first", "one number for each vehicle"),
        ("column", "one number for each vehicle"),
        ("leader", "Did you mean 'predecessor_speed'"),
        ("noise", "different commands for the same signals"),
        ("", "returns nothing"),
    ],
)
def test_a_slip_in_a_law_is_named_with_its_fix(tmp_path, slip, message):
    with pytest.raises(ControllerError, match=message):
        run(string(Careless(slip=slip)), out=tmp_path / "out")
