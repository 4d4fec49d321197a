"""The predicted fundamental diagram over what the detectors saw, and the flow against capacity."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from ...measurement.claims import Claim, Tolerance
from ...prediction.analysis import Analysis
from ...runs.running import RunResult
from ...scenario import Scenario
from ..kit import BLUE, GREY, VERMILLION, Block, Paragraph, Plot, Table, new_figure, styled
from ..kit.panels import finish, key, markers

_ALONE, _MIXED = 0.02, 0.05
_FEWEST_COUNTED = 100  # vehicles, so that one more or less is within half the tolerance
_SPILLED = 0.02  # of the vehicles; more entries into a queue are no chance
_OVERRULED = 0.01  # of the time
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
        means = pd.concat({each.label: _means(each.points) for each in roads}, names=["Run"])
        table = means.rename(columns=_COLUMNS).rename_axis(["Run", "Detector at (m)"])
        formats = dict(zip(_COLUMNS.values(), (",.0f", ".1f", ".1f"), strict=True))
        caption = "Each detector's means; detectors.csv has the intervals."
        blocks.append(Table(table, caption, formats | {"Detector at (m)": ",g"}, max_rows=40))
    return blocks


def _means(points: pd.DataFrame) -> pd.DataFrame:
    seconds = points.end - points.begin
    weights = seconds / seconds.groupby(points.detector).transform("sum")
    parts = points.loc[:, ["flow", "density"]].mul(weights, axis=0)
    means = pd.DataFrame(parts.groupby(points.detector).sum())
    return means.assign(speed=means.flow / means.density.where(means.density > 0) / 3.6)


def capacity_claim(result: "RunResult", scenario: Scenario) -> Claim | str | None:
    """On a straight road with excess demand: the claim, or why the run cannot decide it."""
    road, theory = scenario.open_road, result.summary["theory"]
    capacity = theory.get("capacity")
    if not (road and scenario.demand and capacity) or road.junction is not None:
        return None
    allowed = _ALONE if result.vehicles.controller.nunique() == 1 else _MIXED
    if scenario.demand.main <= capacity * (1 + allowed):
        return None
    if scenario.events or result.metrics["rsu_commands"]:
        return "the vehicles were changed during the run"
    if not result.complete:
        return "the run was cut short"
    filled = road.length / theory["fundamental_diagram"]["critical_speed"]
    points, begin = result.detectors, max(scenario.warm_up_end, 0.0)
    points = points.loc[(points.detector == points.detector.max()) & (points.begin >= filled)]
    if len(points):
        flow, seconds = _means(points).flow.iloc[0], (points.end - points.begin).sum()
        place = f"at {points.detector.iloc[0]:g} m"
    elif begin >= filled:
        flow, seconds = result.metrics["throughput"], result.summary["duration"] - begin
        place = "at the road's end"
    else:
        return f"the road takes {filled:.0f} s to fill; set measure.begin above that"
    if capacity * seconds / 3600 < _FEWEST_COUNTED:
        return f"{seconds:g} s are too short to count it; raise duration"
    return Claim(
        f"Under excess demand, the flow {place} over {seconds:g} s is the predicted capacity",
        theory=capacity,
        sumo=flow,
        tolerance=Tolerance.relative(allowed),
        unit="veh/h",
        known_difference=_shortfall(result, scenario) if flow < capacity * (1 - allowed) else "",
        number_format=",.0f",
    )


def _shortfall(result: "RunResult", scenario: Scenario) -> str:
    """Only a cause that shows in this run's own measures."""
    metrics, causes = result.metrics, []
    if (spilled := metrics.get("spillback_share") or 0.0) > _SPILLED:
        queue = f"slow traffic reached back to the entrance for {spilled:.0%} of the vehicles"
        unstable = result.summary["theory"]["string_stable"] is False
        causes.append(f"the law is string unstable, and {queue}" if unstable else queue)
    if (overruled := metrics["envelope_share"] or 0.0) > _OVERRULED:
        causes.append(f"the safety envelope overruled the law {overruled:.1%} of the time")
    if metrics["fallback_share"] and not scenario.v2v.is_ideal(scenario.step):
        causes.append("the V2V link was not ideal, and vehicles fell back to longer gaps")
    return f"The capacity is for steady driving, but {'; '.join(causes)}." if causes else ""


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
