"""Real sumo-gui on a virtual screen."""

import os
import shutil
import subprocess
import sys
import time

import imageio_ffmpeg
import matplotlib
import numpy as np
import pandas as pd
import psutil
import pytest
from PIL import Image, ImageSequence
from scipy import ndimage
from Xlib import X, display, protocol

from stringwise.controllers import InputError
from stringwise.coupling.dynamics.vehicles import Mode
from stringwise.coupling.gui import Gui, filming, legend
from stringwise.coupling.gui.colors import CHANGED, MODE_COLORS, PLATOONS, UNIT, rgba
from stringwise.experiments import load_scenario, open_run, run
from stringwise.sumo_networks import SumoError
from stringwise.sumo_networks.gui_settings import ASPHALT
from support import A10KW, string

BANNER = legend.SIZE[1]
MATPLOTLIB_CACHE = matplotlib.get_cachedir()  # a new HOME would have its fonts listed again


@pytest.fixture(scope="module")
def xvfb():
    if shutil.which("Xvfb") is None:
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        [*command, "-noreset"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        yield ":" + server.stdout.readline().strip()
        server.terminate()


@pytest.fixture(autouse=True)
def screen(xvfb, tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", xvfb)
    monkeypatch.setenv("HOME", str(tmp_path))  # where sumo-gui remembers its window
    monkeypatch.setenv("MPLCONFIGDIR", MATPLOTLIB_CACHE)
    yield
    assert not windows_of(psutil.Process())


def windows_of(parent):
    return [child for child in parent.children(recursive=True) if child.name() == "sumo-gui"]


def close_window():
    """What a window manager sends when the close button is clicked."""
    server = display.Display(os.environ["DISPLAY"])
    data = (32, [server.intern_atom("WM_DELETE_WINDOW"), X.CurrentTime, 0, 0, 0])
    kind = server.intern_atom("WM_PROTOCOLS")
    (window,) = [
        window
        for window in server.screen().root.query_tree().children
        if window.get_attributes().map_state == X.IsViewable and window.get_wm_name()
    ]
    window.send_event(protocol.event.ClientMessage(window=window, client_type=kind, data=data))
    server.sync()
    server.close()


def once(action):
    """A progress callback that acts at its first call, which is after ten steps."""
    pending = [action]
    return lambda *_: pending and pending.pop()()


def frames(path):
    with Image.open(path) as film:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(film)]


def has(frame, color):
    return np.abs(frame - rgba(color)[:3]).max(axis=2) <= 10


def cars(frame):
    """The (row, column) of each bright patch that is as thick as a car, and lies on asphalt."""
    bright = frame.max(axis=2) > 190
    bodies = ndimage.binary_opening(ndimage.binary_closing(bright, iterations=3), iterations=2)
    labels, _ = ndimage.label(bodies)
    near_road = ndimage.binary_dilation(ndimage.binary_opening(has(frame, ASPHALT)), iterations=4)
    near_road[:BANNER] = False
    on_road = np.setdiff1d(labels[near_road], [0])
    return np.array(ndimage.center_of_mass(bodies, labels, on_road))


def watched(scenario, folder, sumo_options=(), **choices):
    """Records a run, and checks that its numbers are those of the headless run."""
    gui = Gui(record=folder / "film.gif", **choices)
    shown = run(scenario, out=folder / "shown", report=False, gui=gui, sumo_options=sumo_options)
    plain = run(scenario, out=folder / "plain", report=False)
    assert shown.complete
    assert shown.metrics == plain.metrics
    pd.testing.assert_frame_equal(shown.trajectories(), plain.trajectories(), check_exact=True)
    pd.testing.assert_frame_equal(shown.events, plain.events)
    return shown, frames(gui.record)


def test_the_straight_road_shows_each_car_where_it_is_in_the_colour_of_its_speed(tmp_path):
    braking = {"kind": "piecewise", "times": [0], "accelerations": [-2]}
    scenario = string("acc", 3, duration=2.2, leader={"speed": 20, "profile": braking})
    result, film = watched(scenario, tmp_path, pace=25)
    assert len(film) == 3  # at 0.1, 1.1 and 2.1 s
    found = cars(film[-1])
    found = found[np.argsort(-found[:, 1])]
    truth = result.trajectories().query("time == 2.1").sort_values("position", ascending=False)
    assert len(found) == 4
    shares = np.diff(found[:, 1]) / np.ptp(found[:, 1])
    assert shares == pytest.approx(np.diff(truth.position) / np.ptp(truth.position), abs=0.01)

    def blueness(row, column):
        patch = film[-1][int(row) - 4 : int(row) + 5, int(column) - 12 : int(column) + 13]
        return (patch[..., 2] - patch[..., 0]).mean()

    assert blueness(*found[0]) < -20 < 0 < blueness(*found[-1])  # the leader has slowed


def test_an_event_is_marked_while_it_lasts_and_platoons_differ_in_colour(tmp_path):
    bias = {"time": 0.5, "until": 1.5, "vehicle": "v1", "bias": {"gap": 1}}
    scenario = string("cacc", 3, group={"max_platoon": 2}, duration=2.2, events=[bias])
    _, film = watched(scenario, tmp_path, pace=25)
    before, during, after = (has(frame[BANNER:], CHANGED).sum() for frame in film)
    assert during > max(before, after) + 100
    front, rear = (np.nonzero(has(film[0][BANNER:], color))[1] for color in PLATOONS[:2])
    assert np.percentile(front, 1) > np.percentile(rear, 99)


def test_the_ring_is_framed_and_gains_the_car_that_cuts_in(tmp_path):
    scenario = load_scenario(
        "ring-cacc", {"duration": 1, "road.lead_in": 1, "vehicles.0.count": 12}
    )
    _, film = watched(scenario, tmp_path, pace=25)
    before, after = cars(film[0]), cars(film[-1])
    assert (len(before), len(after)) == (11, 12)
    radii = np.hypot(*(before - before.mean(axis=0)).T)
    assert radii == pytest.approx(radii.mean(), rel=0.02)
    assert 2 * radii.mean() > 0.7 * len(film[0])


def test_the_merge_shows_the_ramp_and_the_lane_change(tmp_path):
    scenario = load_scenario("merge-cacc", {"duration": 0.5, "vehicles.0.count": 4})
    _, film = watched(scenario, tmp_path, pace=25)
    on_ramp, beside, merged = (np.sort(cars(film[n])[:, 0]) for n in (0, -2, -1))
    lane = beside[-1] - beside[0]
    assert lane > 15
    assert (on_ramp - on_ramp[0] > 2 * lane).tolist() == [False] * 3 + [True] * 2
    assert (beside - beside[0] > lane / 2).tolist() == [False] * 3 + [True] * 2
    assert merged == pytest.approx([beside[0]] * 5, abs=3)


def test_a_unit_shows_with_its_range_and_then_its_command(tmp_path):
    braking = {"kind": "piecewise", "times": [0], "accelerations": [-1.5]}
    scenario = string(
        "adaptive-acc",
        duration=8.1,
        step=0.2,
        leader={"speed": 20, "profile": braking},
        rsu={"position": 60, "range": 130, "command": {"time_gap": 2}},
    )
    result, film = watched(scenario, tmp_path, pace=100, color="mode")
    assert result.metrics["rsu_commands"]
    first, last = film[0][BANNER:], film[-1][BANNER:]
    assert np.ptp(np.nonzero(has(first, UNIT))[1]) < 20  # only the unit's dot
    assert np.ptp(np.nonzero(has(last, UNIT))[1]) > 100  # and a line to a vehicle
    tinted = (first[..., 2] - first[..., 1] > 20) & (first[..., 0] > first[..., 1])
    assert 0.5 < tinted.any(axis=0).mean() < 0.95  # the range ends within the view
    assert has(last, MODE_COLORS[Mode.FOLLOW]).sum() > 200


def test_a_users_network_keeps_its_own_view_and_follows_a_controlled_vehicle(tmp_path):
    mine = tmp_path / "my <view> & more"
    mine.mkdir()
    (mine / "view.xml").write_text(
        '<viewsettings><scheme name="mine"><background backgroundColor="#805020"/>'
        '<vehicles vehicleQuality="1"/><polys poly_minSize="1e6"/></scheme></viewsettings>'
    )
    scenario = load_scenario(A10KW, {"duration": 3.1}, controller="cacc", share=0.5)
    result, film = watched(scenario, tmp_path, ["-g", str(mine / "view.xml")], pace=25)
    assert has(film[-1], "#805020").mean() > 0.4
    row, column = (pixels // 2 for pixels in film[-1].shape[:2])
    centre = film[-1][row - 15 : row + 15, column - 15 : column + 15]
    assert sum(has(centre, MODE_COLORS[mode]).sum() for mode in Mode if mode != Mode.SUMO) > 30
    assert [path.name for path in mine.iterdir()] == ["view.xml"]
    assert result.summary["backend"] == "traci"


def test_under_gui_the_baseline_is_skipped_or_else_runs_without_a_window(tmp_path):
    scenario = load_scenario(A10KW, {"duration": 0.3}, controller="cacc", share=0.5)
    assert run(scenario, out=tmp_path / "a", gui=True).baseline is None
    gui = Gui(follow="nobody")
    result = run(scenario, out=tmp_path / "b", gui=gui, baseline=True, report=False)
    assert result.baseline.summary["backend"] == "libsumo"
    assert any("'nobody', never appeared" in caveat for caveat in result.summary["caveats"])


def test_the_run_keeps_its_pace_and_so_does_the_mp4(tmp_path):
    times = []
    gui = Gui(pace=2, record=tmp_path / "new folder" / "demo.MP4")
    scenario = string(duration=3, step=0.1)
    run(
        scenario,
        out=tmp_path / "out",
        report=False,
        gui=gui,
        progress=lambda *_: times.append(time.monotonic()),
    )
    assert times[-1] - times[0] > 0.95  # from 1 s to 3 s
    info, *pictures = imageio_ffmpeg.read_frames(str(gui.record))
    assert (info["codec"], len(pictures)) == ("h264", 30)
    assert info["duration"] == pytest.approx(1.5, abs=0.06)
    last = np.frombuffer(pictures[-1], np.uint8).reshape(*info["size"][::-1], 3)
    assert len(cars(last.astype(int))) == 3
    assert [path.name for path in gui.record.parent.iterdir()] == ["demo.MP4"]


def test_closing_the_window_ends_the_command_with_its_results(tmp_path):
    arguments = [
        "run",
        "sine-cacc",
        "--gui",
        "--pace",
        "5",
        "--duration",
        "3000",
        "--record",
        "demo.gif",
        "--out",
        "out",
    ]
    command = [sys.executable, "-m", "stringwise.cli", *arguments]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(
            draft.stat().st_size > 60_000 for draft in tmp_path.glob("demo.gif.*")
        ):
            time.sleep(0.05)
        (window,) = windows_of(psutil.Process(process.pid))
        close_window()
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 0
    assert "Stopped early: the window was closed" in said
    assert not window.is_running()
    result = open_run(tmp_path / "out")
    assert not result.complete
    assert 0 < result.summary["duration"] == result.trajectories().time.max() < 3000
    assert "the window was closed" in result.report_path.read_text(encoding="utf-8")
    assert len(frames(tmp_path / "demo.gif")) > 1


def test_closing_the_window_while_it_owes_a_picture_does_not_hang(tmp_path, monkeypatch):
    def close():
        close_window()
        time.sleep(0.3)  # so that sumo-gui is closing when the request arrives

    gui = Gui(pace=2, record=tmp_path / "film.gif")
    monkeypatch.setattr(filming, "_PATIENCE", 2.0)
    result = run(string(), out=tmp_path / "out", report=False, gui=gui, progress=once(close))
    assert "the window was closed" in result.summary["stopped_by"]
    assert len(frames(gui.record)) >= 9


@pytest.mark.parametrize("lead_in", [0, 5])
def test_a_window_that_is_killed_leaves_what_was_recorded(tmp_path, lead_in):
    def kill(*_):
        for window in windows_of(psutil.Process()):
            window.kill()

    scenario = string(road={"kind": "straight", "lead_in": lead_in})
    result = run(scenario, out=tmp_path / "out", report=bool(lead_in), gui=True, progress=kill)
    assert "sumo-gui was ended" in result.summary["stopped_by"]
    assert len(result.trajectories()) == (0 if lead_in else 3 * 10)


@pytest.mark.parametrize(
    ("options", "message"), [(["--no-such-option"], "no-such-option"), (["-a", "no.xml"], "no.xml")]
)
def test_what_sumo_gui_refuses_is_bad_input(tmp_path, options, message):
    gui = Gui(record=tmp_path / "out" / "film.gif")
    with pytest.raises(InputError, match=message):
        run(string(), out=tmp_path / "out", gui=gui, sumo_options=options)
    assert not (tmp_path / "out").exists()


def test_an_error_in_sumo_is_not_taken_for_a_closed_window(tmp_path):
    (tmp_path / "late.xml").write_text(
        '<additional><vehicle id="lost" depart="0.5"><route edges="main main"/></vehicle>'
        "</additional>"
    )
    with pytest.raises(SumoError, match=r"failed during the run.*'lost'"):
        run(string(), out=tmp_path / "out", gui=True, sumo_options=["-a", f"{tmp_path}/late.xml"])
