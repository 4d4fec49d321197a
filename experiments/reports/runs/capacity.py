"""The predicted fundamental diagram over what the detectors saw."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from ....coupling.detectors import means_of
from ...prediction.analysis import Analysis
from ...runs.result import RunResult
from ...scenario import Scenario
from ..kit import BLUE, GREY, VERMILLION, Block, Paragraph, Plot, Table, new_figure, styled
from ..kit.panels import finish, key, markers

_SHAPES = "os^Dv"
_COLUMNS = {"flow": "Flow (veh/h)", "density": "Density (veh/km)", "speed": "Speed (m/s)"}


@dataclass(frozen=True, eq=False)
class _Road:
    label: str
    colour: str
    curve: pd.DataFrame | None
    points: pd.DataFrame


def diagram_blocks(result: "RunResult", scenario: Scenario) -> list[Block]:
    """Nothing for a string or a ring without detectors."""
    if not scenario.open_road and result.detectors.empty:
        return []

    def road(label: str, colour: str, run: "RunResult", own: Scenario) -> _Road:
        curve = (run.analysis or Analysis(own, None)).fundamental_diagram
        return _Road(label, colour, curve, run.detectors)

    roads = [road("this run", BLUE, result, scenario)]
    if baseline := result.baseline:
        roads.append(road("without takeover", VERMILLION, baseline, baseline.scenario_as_run))
    blocks: list[Block] = []
    if reason := result.summary["theory"].get("capacity_reason"):
        blocks.append(Paragraph(f"There is no predicted capacity: {reason}."))
    if roads[0].points.empty:
        blocks.append(Paragraph("Add [measure] detectors to see the flow and density in SUMO."))
        if roads[0].curve is None:
            return blocks
    caption = "Flow and speed over density, of all lanes together."
    if any(each.curve is not None for each in roads):
        caption += " Lines are predicted for steady driving, without lane changes or waves."
    caption += " Each marker is one detector over one interval." * bool(len(roads[0].points))
    if scenario.road.kind == "merge":
        caption += " The capacity is that of the main road alone; merging takes some of it."
    blocks.append(Plot("fundamental-diagram", _figure(roads), caption))
    if len(roads[0].points):
        means = pd.concat({each.label: means_of(each.points) for each in roads}, names=["Run"])
        table = means.rename(columns=_COLUMNS).rename_axis(["Run", "Detector at (m)"])
        formats = dict(zip(_COLUMNS.values(), (",.0f", ".1f", ".1f"), strict=True))
        caption = "Each detector's means; detectors.csv has the intervals."
        blocks.append(Table(table, caption, formats | {"Detector at (m)": ",g"}, max_rows=40))
    return blocks


@styled
def _figure(roads: list[_Road]) -> Figure:
    figure, axes = new_figure(1, 2, height=3.0, sharex=True)
    places, keys = sorted(set(roads[0].points.detector)), []
    few = len(places) <= len(_SHAPES)
    for road in roads:
        label = road.label
        for panel, column in zip(axes.flat, ("flow", "speed"), strict=True):
            if road.curve is not None:
                panel.plot(road.curve.density, road.curve[column], color=road.colour)
            groups = [own for _, own in road.points.groupby("detector")] if few else [road.points]
            for own, shape in zip(groups, _SHAPES, strict=False):
                style = markers(road.colour, shape, mfc="none", rasterized=len(own) > 1000)
                panel.plot(own.density, own[column], **style)
        if road.curve is not None:
            label += f": predicted capacity {road.curve.flow.max():,.0f} veh/h"
        keys.append(key(label, color=road.colour))
    for panel, column in zip(axes.flat, ("flow", "speed"), strict=True):
        panel.set(xlabel=_COLUMNS["density"], ylabel=_COLUMNS[column])
        panel.set(xlim=(0, None), ylim=(0, None))
    names = [f"SUMO at {place:g} m" for place in places] if few else ["SUMO's detectors"]
    keys += [key(name, **markers(GREY, s)) for name, s in zip(names, _SHAPES, strict=False)]
    return finish(figure, axes, keys, columns=(len(keys) + 1) // 2)
