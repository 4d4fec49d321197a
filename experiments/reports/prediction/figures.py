"""Figures of the linear theory: frequency response and characteristic roots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....theory import LinearString
from ...prediction.linear_model import LinearModel
from ..kit import BLACK, BLUE, GREY, ORANGE, VERMILLION, label_panels, new_figure, styled

_OMEGA = np.geomspace(0.01, 10.0, 600)  # rad/s


@styled
def bode_and_roots(model: LinearModel, measured: tuple[float, complex] | None = None) -> Figure:
    """`measured` is a frequency, and the last vehicle's response to the input there in SUMO."""
    figure, axes = new_figure(1, 3, height=2.9)
    gain, phase, roots = axes[0]
    string = model.string
    omega = np.union1d(_OMEGA, [string.peak.omega]) if string.peak.omega > 0.01 else _OMEGA
    with np.errstate(all="ignore"):
        response = string.response(omega)
    curves = [("head to tail", response[-1], BLUE)]
    if len(response) > 2:
        curves.append(("to the first follower", response[1], ORANGE))
    visible = np.abs(response[-1]) > 1e-2
    for label, values, colour in curves:
        gain.semilogx(omega, np.abs(values), color=colour, label=label)
        degrees = np.degrees(np.unwrap(np.angle(values)))
        phase.semilogx(omega[visible], degrees[visible], color=colour)
    gain.axhline(1.0, color=GREY, linestyle="--", linewidth=0.8)
    if measured is not None:
        at, value = measured
        expected = np.interp(at, omega, np.unwrap(np.angle(response[-1])))
        turns = np.round((expected - np.angle(value)) / (2 * np.pi))
        gain.plot(at, abs(value), "o", color=BLACK, fillstyle="none", label="SUMO")
        phase.plot(at, np.angle(value, deg=True) + 360 * turns, "o", color=BLACK, fillstyle="none")
    if string.peak.gain > 20:
        gain.set(yscale="log", ylim=(0.1, None))
    gain.set(xlabel="ω (rad/s)", ylabel="Speed gain")
    phase.set(xlabel="ω (rad/s)", ylabel="Phase (°)", xlim=gain.get_xlim())
    draw_roots(roots, string)
    figure.legend(loc="outside lower center", ncols=3)
    label_panels(axes)
    return figure


@styled
def draw_roots(panel: Axes, string: LinearString) -> None:
    """The roots that matter: those not far to the left of the rightmost."""
    roots = string.roots
    if len(roots):
        roots = roots[roots.real >= min(roots[0].real, 0.0) - 3.0]
    for unstable, colour, marker in ((False, BLUE, "x"), (True, VERMILLION, "+")):
        own = roots[(roots.real >= 0) == unstable]
        panel.plot(own.real, own.imag, marker, color=colour, markersize=5)
    panel.axvline(0.0, color=BLACK, linewidth=0.8)
    panel.margins(0.12)
    panel.set(xlabel="Re s (1/s)", ylabel="Im s (rad/s)")
