import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

from stringwise.experiments.reports import kit


def test_drawing_neither_takes_nor_changes_the_callers_settings(tmp_path):
    @kit.styled
    def draw():
        figure, axes = kit.new_figure()
        return figure, axes[0, 0].plot([0, 1])[0]

    with mpl.rc_context({"lines.linestyle": ":", "text.usetex": True}):
        before = mpl.rcParams.copy()
        figure, line = draw()
        kit.save_figure(figure, tmp_path, "line")
        assert dict.items(mpl.rcParams) == dict.items(before)
    assert (line.get_color(), line.get_linestyle()) == (kit.BLUE, "-")


def test_the_kit_works_without_pyplot(tmp_path):
    code = (
        "import sys, pathlib;"
        "from stringwise.experiments.reports.kit import new_figure, save_figure;"
        "save_figure(new_figure()[0], pathlib.Path(), 'a');"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path)
    assert output.split()[-1] == "False"


def test_panels_are_labelled_in_reading_order_and_keep_their_titles():
    _, axes = kit.new_figure(2, 2)
    axes[0, 1].set_title("Speed")
    kit.label_panels(axes)
    assert [panel.get_title("left") for panel in axes.flat] == ["(a)", "(b)", "(c)", "(d)"]
    assert axes[0, 1].get_title() == "Speed"


@pytest.mark.parametrize("count", [1, 2, 22])
def test_the_colour_bar_matches_the_lines(count):
    figure, axes = kit.new_figure()
    bar = kit.string_colourbar(figure, axes, count, first=1)
    shown = [to_hex(bar.mappable.to_rgba(position)) for position in range(1, count + 1)]
    assert shown == kit.string_colours(count)


def test_position_can_be_read_in_greyscale():
    brightness = np.array([to_rgb(c) for c in kit.string_colours(22)]) @ [0.2126, 0.7152, 0.0722]
    assert np.all(np.diff(brightness) > 0)


@pytest.mark.parametrize("name", [r"$\bad{$", "a$b$c", r"a\$b$", "_car"])
def test_ids_stay_text(name, tmp_path):
    figure, axes = kit.new_figure()
    axes[0, 0].plot([0, 1], label=kit.literal(name))
    axes[0, 0].legend()
    # SVG can keep text as text, which shows what was drawn.
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "id.svg")
    assert f"{name}</text>" in (tmp_path / "id.svg").read_text(encoding="utf-8")
