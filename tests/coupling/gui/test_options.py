"""What is refused before any window opens, and the files that a window is given."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageSequence

from stringwise.controllers import InputError
from stringwise.coupling.dynamics.vehicles import Mode
from stringwise.coupling.gui import Gui
from stringwise.coupling.gui.colors import MODE_COLORS
from stringwise.coupling.gui.video import GifWriter
from stringwise.experiments import run
from stringwise.sumo_networks.gui_settings import GuiSettings
from stringwise.sumo_networks.xml_files import write_config
from support import string, stringwise

needs_x = pytest.mark.skipif(sys.platform == "win32", reason="Windows always has a display")


@pytest.fixture(autouse=True)
def no_screen(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", "malformed")
    monkeypatch.chdir(tmp_path)


@needs_x
def test_without_a_display_the_command_says_what_to_do_and_leaves_nothing(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    finished = stringwise("run", "ring-cacc", "--record", "demo.gif", env=environment)
    assert finished.returncode == 2
    assert finished.stderr.startswith("Error: sumo-gui needs a display")
    assert "Without --gui" in finished.stderr
    assert not list(tmp_path.iterdir())


@needs_x
def test_a_display_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot open 'malformed'"):
        run(string(), gui=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"record": "demo.avi"}, r"ends in \.gif or \.mp4"),
        ({"record": "mine.gif"}, "--overwrite"),
        ({"record": "mine.gif/demo.gif"}, "cannot write into"),
        ({"record": "demo.mp4"}, "pip install imageio-ffmpeg"),
        ({"pace": 0}, "1 is real time"),
        ({"pace": float("nan")}, "1 is real time"),
        ({"color": "sped"}, "Did you mean 'speed'"),
        ({"camera": "frame", "follow": "v1"}, "both frame and follow"),
        ({"follow": "v9"}, "no vehicle 'v9'"),
    ],
)
def test_bad_choices_are_refused_before_the_run(tmp_path, monkeypatch, choices, message):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)  # as if it were not installed
    (tmp_path / "mine.gif").write_text("mine")
    with pytest.raises(InputError, match=message):
        run(string(), out="out", gui=Gui(**choices))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.gif": "mine"}


def test_the_window_cannot_run_on_libsumo():
    with pytest.raises(InputError, match="Leave out --backend"):
        run(string(), gui=True, backend="libsumo")


def test_a_headless_run_loads_nothing_that_draws():
    script = (
        "import sys; from stringwise.experiments import run; "
        f"run({string(duration=1)}, report=False); "
        "print([name for name in sys.modules if '.gui.' in name])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == "['stringwise.coupling.gui.options']"


def test_each_mode_has_a_colour_of_its_own():
    assert len({MODE_COLORS[mode] for mode in Mode}) == len(Mode)


def test_a_gif_holds_its_frames_and_its_time(tmp_path):
    frames = [Image.new("RGB", (40, 30), "navy") for _ in range(6)]
    for number, frame in enumerate(frames):
        frame.paste("yellow", (5 * min(number, 4), 10, 5 * min(number, 4) + 8, 14))
    writer = GifWriter(tmp_path / "a.gif", frames[0], 1 / 15)
    for frame in frames:
        writer.add(frame)
    writer.close()
    with Image.open(tmp_path / "a.gif") as film:
        read = [(f.convert("RGB"), f.info["duration"]) for f in ImageSequence.Iterator(film)]
    assert np.array_equal([frame for frame, _ in read], frames)
    assert sum(duration for _, duration in read) == 400


def test_the_users_view_is_kept_under_what_is_added(tmp_path):
    mine = tmp_path / "a & <b>"
    mine.mkdir()
    (mine / "map.xml").write_text('<decals><decal file="map.png"/></decals>')
    (mine / "view.xml").write_text(
        '<viewsettings><scheme name="&lt;mine&gt;"><vehicles vehicleMode="10"/>'
        '<pois poiText_show="1" poiTextParam="name"/></scheme><include href="map.xml"/>'
        '<viewport x="1" y="2" zoom="300"/><delay value="250"/></viewsettings>'
    )
    config = write_config({"gui-settings-file": mine / "view.xml"}, tmp_path / "run.sumocfg")
    settings = GuiSettings(config, [], junctions=True)
    assert (settings.has_viewport, settings.has_coloring, settings.pace) == (True, True, 4)
    assert settings.show_labels() == "name"
    settings.save(4, (800, 600))
    view = ElementTree.parse(tmp_path / "stringwise.view.xml")
    assert view.find("scheme").get("name") == "<mine>"
    assert view.find("scheme/vehicles").get("vehicleMode") == "10"
    assert view.find("decal").get("file") == str(mine / "map.png")

    (mine / "map.xml").write_text('<decals><include href="view.xml"/></decals>')
    with pytest.raises(InputError, match="include themselves"):
        GuiSettings(config, [], junctions=True)
    with pytest.raises(InputError, match=r"absent\.xml: cannot be read.*gui-settings-file"):
        GuiSettings(config, ["--gui-settings-file=absent.xml"], junctions=True)
