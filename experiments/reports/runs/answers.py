"""A string's first figure, which shows the answer to its question."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...findings.answer import SETTLED
from ...findings.assessment import Assessment
from ...runs.marks import string_marks
from ...runs.result import WITHOUT_CUT_IN, RunResult
from ...runs.sampling import spread_over, thinned
from ...runs.tables import by_time, string_vehicles
from ..kit import BLACK, BLUE, GREY, VERMILLION, Plot, new_figure, string_colours, styled
from ..kit.panels import finish, guide, key, markers, widen_if_flat
from .events import draw_marks
from .figures import MOST_LINES

Side = Callable[[Axes, RunResult, Assessment], list[Artist]]

_RECOVERIES = ("cut-in", "event", "settling")
_THEORY: dict[str, Any] = {"color": BLACK, "linewidth": 0.7, "linestyle": "--"}
_WITH: dict[str, Any] = {"color": BLUE}
_WITHOUT: dict[str, Any] = {"color": VERMILLION}
_RMS = "RMS accel.\n(m/s²)"


def answer_plot(result: RunResult, found: Assessment) -> Plot:
    """For a ring, whose first figure is its time-space diagram: a few speeds against the theory."""
    said = {each.code: each for each in found.finding}
    on_ring, question = result.summary["road"] == "ring", found.question
    draw, sides = draw_speeds, [_rms, _amplification]
    caption = "(a) Speeds in SUMO. (b, c) A ratio above 1 is amplification."
    if question == "roadside":
        sides = [_time_gaps] if on_ring else [_time_gaps, _rms]
        caption = (
            f"(a) {'The range of all speeds' if on_ring else 'The last vehicle'}, with the unit "
            "and without it. (b) The time gaps that the unit commands."
        )
        if not on_ring:
            caption += " (c) Each vehicle's RMS acceleration, in the colours of (a)."
    elif question in _RECOVERIES and "recovery" in found.tables:
        falls_back = "fall_back" in found.tables["recovery"]
        sides = [_speed_changes, _fall_back] if falls_back else [_speed_changes]
        caption = (
            "(a) The vehicles that react, and the last one. (b) Each vehicle's largest change of "
            f"speed; below the dashed line, at {SETTLED:g} m/s, it counts as undisturbed."
        )
        if falls_back:
            caption += " (c) How much further behind the leader each vehicle ends."
    elif question == "guided":
        sides = [_reference_error]
        caption = (
            "(a) The AV, the driver behind it, and the reference speed. (b) The driver's error."
        )
    elif question == "ring":
        draw = _draw_vehicles
    elif "leader.wider" in said or "leader.harder" in said:
        sides[1] = _speed_range if "leader.wider" in said else _braking
        caption = (
            "(a) Speeds in SUMO. (b, c) The disturbance along the string: its RMS, and its peak."
        )
    predicted = "prediction" in found.tables and question != "roadside"
    figure = _figure(result, found, draw, sides)
    return Plot("prediction" if predicted else "amplification", figure, caption)


@styled
def _figure(result: RunResult, found: Assessment, draw: Side, sides: Sequence[Side]) -> Figure:
    figure, axes = new_figure(len(sides), 2, height=3.3, width_ratios=[2, 1])
    grid = axes[0, 0].get_gridspec()
    for unused in axes[:, 0]:
        unused.remove()
    panel = figure.add_subplot(grid[:, 0])
    keys = draw(panel, result, found)
    for side, own in zip(sides, axes[:, 1], strict=True):
        keys += side(own, result, found)
    if len(sides) > 1 and axes[0, 1].get_xlabel() == axes[1, 1].get_xlabel():
        axes[0, 1].set_xlabel("")
    marks = draw_marks([panel], string_marks(result.events))
    columns = 100 // (7 + max(len(str(each.get_label())) for each in keys + marks))
    return finish(figure, [panel, *axes[:, 1]], keys + marks, min(columns, len(keys + marks)))


def draw_speeds(panel: Axes, result: RunResult, found: Assessment) -> list[Artist]:
    """The speeds over time that answer the run's question. Returns the entries for a legend."""
    if found.question == "roadside":
        keys = _draw_with_and_without(panel, result)
    elif found.question == "ring":
        keys = _draw_ring(panel, result)
    else:
        keys = _draw_vehicles(panel, result, found)
    for claim in found.claims:
        if claim.code in ("claim.ring-speed", "claim.commanded-ring-speed"):
            panel.axhline(float(claim.theory or 0.0), **_THEORY, zorder=4)
            keys.append(key("steady speed in theory", **_THEORY))
    widen_if_flat(panel)
    return keys


def _speeds(result: RunResult, vehicles: list[str]) -> pd.DataFrame:
    return by_time(thinned(result, vehicles, ["speed"]))


def _draw_vehicles(panel: Axes, result: RunResult, found: Assessment) -> list[Artist]:
    shown = found.vehicles or spread_over(string_vehicles(result.recorded), 4)
    speeds, label = _speeds(result, shown), "Speed (m/s)"
    predicted = found.tables.get("prediction")
    # Behind a leader, a theory that does not cover the run still shows where the run left it.
    if any(each.code == "theory.left" for each in found.notes) and found.question != "leader":
        predicted = None
    without = result.reference(WITHOUT_CUT_IN) if "recovery" in found.tables else None
    if without:
        speeds, predicted = speeds - _speeds(without, shown), None
        label = "Change of speed that\nthe cut-in causes (m/s)"
    keys: list[Artist] = []
    if (reference := found.tables.get("reference")) is not None and not without:
        keys += panel.plot(
            reference.time, reference.speed, color=VERMILLION, label="reference speed"
        )
    for name, colour in zip(speeds.columns, string_colours(speeds.shape[1]), strict=True):
        keys += panel.plot(speeds[name], color=colour, linewidth=1.8, alpha=0.8, label=name)
    if predicted is not None:
        panel.set_ylim(panel.get_ylim())  # an unstable prediction must not set the scale
        panel.plot(predicted.time, predicted[speeds.columns], **_THEORY)
        keys.append(key("linear theory", **_THEORY))
    for each in found.finding:
        if each.code == "recovery.settled":  # a flat rest would squeeze all that happens
            start, end = each.values["time"] - found.measures["settling_time"], each.values["time"]
            lead = 0.03 * (end - start) + min(start, 2.0)
            panel.set_xlim(start - lead, min(start + 1.4 * (end - start), speeds.index[-1]))
        elif each.code == "guided.gain":  # a few periods show the lag, and many would hide it
            end = speeds.index[-1]
            panel.set_xlim(max(end - 3 * math.tau / each.values["omega"], 0.0), end)
    panel.set(xlabel="Time (s)", ylabel=label)
    return keys


def _draw_ring(panel: Axes, result: RunResult) -> list[Artist]:
    speeds = _speeds(result, spread_over(string_vehicles(result.recorded), MOST_LINES))
    panel.plot(speeds, color=BLUE, linewidth=0.5, alpha=0.45, rasterized=True)
    mean = panel.plot(speeds.mean(axis="columns"), color=VERMILLION, label="mean speed")
    panel.set(xlabel="Time (s)", ylabel="Speed (m/s)")
    return [key("each vehicle", color=BLUE, linewidth=0.7), *mean]


def _runs(result: RunResult) -> dict[str, tuple[RunResult, dict[str, Any]]]:
    without = result.without_unit
    others = {"without the unit": (without, _WITHOUT)} if without else {}
    return others | {"with the unit": (result, _WITH)}


def _draw_with_and_without(panel: Axes, result: RunResult) -> list[Artist]:
    recorded, keys = string_vehicles(result.recorded), list[Artist]()
    on_ring = result.summary["road"] == "ring"
    if not on_ring and len(recorded) > 1:
        head = _speeds(result, recorded[:1])
        keys += panel.plot(
            head, color=GREY, linewidth=1.0, label=f"{recorded[0]}, the first vehicle"
        )
    for label, (run, style) in _runs(result).items():
        if on_ring:
            speeds = _speeds(run, recorded)
            low, high = speeds.min(axis="columns"), speeds.max(axis="columns")
            panel.fill_between(speeds.index, low, high, alpha=0.3, linewidth=0, **style)
            keys += panel.plot(speeds.mean(axis="columns"), label=f"mean, {label}", **style)
        else:
            keys += panel.plot(
                _speeds(run, recorded[-1:]), label=f"{recorded[-1]} {label}", **style
            )
    panel.set(xlabel="Time (s)", ylabel="Speed (m/s)")
    return keys


def _along(panel: Axes, values: pd.Series, label: str, **style: Any) -> None:
    """A value for each vehicle, against its number."""
    values = values.loc[string_vehicles(values.index)]
    line = {"marker": "o" if len(values) <= 40 else "", "ms": 3, "color": BLUE} | style
    panel.plot([int(str(name)[1:]) for name in values.index], values, **line)
    panel.set(xlabel="Vehicle number", ylabel=label)
    panel.margins(x=0.05, y=0.15)
    panel.xaxis.set_major_locator(MaxNLocator(nbins=5, integer=True))


def _rms(panel: Axes, result: RunResult, found: Assessment) -> list[Artist]:
    runs = _runs(result).values() if found.question == "roadside" else [(result, _WITH)]
    for run, style in runs:
        _along(panel, run.vehicles.rms_acceleration, _RMS, **style)
    panel.set_ylim(0, max(1.15 * panel.dataLim.y1, 1e-3))
    return []


def _amplification(panel: Axes, result: RunResult, _: Assessment) -> list[Artist]:
    guide(panel, 1.0, linestyle="--")
    _along(panel, result.vehicles.amplification, "Ratio to the\none ahead")
    return []


def _speed_range(panel: Axes, result: RunResult, _: Assessment) -> list[Artist]:
    vehicles = result.vehicles
    _along(panel, vehicles.max_speed - vehicles.min_speed, "Range of\nspeed (m/s)")
    return []


def _braking(panel: Axes, result: RunResult, _: Assessment) -> list[Artist]:
    _along(panel, -result.vehicles.min_acceleration, "Hardest braking\n(m/s²)")
    return []


def _speed_changes(panel: Axes, _: RunResult, found: Assessment) -> list[Artist]:
    guide(panel, SETTLED, linestyle="--")
    _along(
        panel, found.tables["recovery"].set_index("vehicle").speed_change, "Change of\nspeed (m/s)"
    )
    return []


def _fall_back(panel: Axes, _: RunResult, found: Assessment) -> list[Artist]:
    table, label = found.tables["recovery"].set_index("vehicle"), "Falls back\nby (m)"
    _along(panel, table.fall_back, label, **markers(BLUE, ms=3.5))
    if "predicted" not in table:
        return []
    _along(panel, table.predicted, label, color=BLACK, linewidth=0.9, marker="")
    return [key("predicted fall-back", color=BLACK, linewidth=0.9)]


def _reference_error(panel: Axes, result: RunResult, found: Assessment) -> list[Artist]:
    driver, reference = found.vehicles[-1], found.tables["reference"]
    speeds = _speeds(result, found.vehicles)[driver].dropna()
    panel.plot(speeds.index, speeds.to_numpy() - reference.speed, color=string_colours(2)[1])
    panel.set(xlabel="Time (s)", ylabel=f"{driver} − reference speed (m/s)")
    widen_if_flat(panel)
    return []


def _time_gaps(panel: Axes, result: RunResult, _: Assessment) -> list[Artist]:
    events = result.events
    commanded = set(events.vehicle[events.event == "command"]) & set(result.recorded)
    frame = thinned(result, spread_over(string_vehicles(commanded), MOST_LINES), ["time_gap"])
    if len(frame):
        panel.plot(by_time(frame, "time_gap"), **_WITH)
    top = frame.time_gap.max()
    panel.set(
        xlabel="Time (s)", ylabel="Time gap (s)", ylim=(0, 1 if math.isnan(top) else 1.15 * top)
    )
    return []
