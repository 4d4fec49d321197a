"""The report of a single run."""

from collections.abc import Sequence

import pandas as pd

from ...findings.assessment import Assessment
from ...findings.titles import road_of
from ...runs.metrics import vt_micro
from ...runs.metrics.labels import labelled, metrics_table
from ...runs.result import RunResult
from ...runs.sampling import can_draw
from ...runs.tables import in_order
from ...scenario import Scenario
from ..kit import Block, Code, Finding, KeyFigures, Notice, Paragraph, Plot, Report, Section, Table
from .answers import answer_plot, draw_speeds
from .capacity import diagram_blocks
from .figures import overview_figure
from .measured import measured_blocks
from .network_map import map_plot
from .pairs import pair_blocks
from .prediction import prediction_blocks
from .roadside import DECISIONS, roadside_blocks
from .time_space import time_space_plot

_HEADLINES = ("mean_speed", "sigma_a", "fuel_l_per_km", "min_gap", "throughput")
_TRAFFIC_HEADLINES = (
    *("throughput", "mean_delay", "sumo_fuel_g_per_km", "sumo_electricity_wh_per_km"),
    *("mean_speed", "mean_travel_time"),
)
_VEHICLE_COLUMNS = {
    "controller": "Driven by",
    "mean_speed": "Mean speed (m/s)",
    "rms_acceleration": "RMS acceleration (m/s²)",
    "min_acceleration": "Hardest braking (m/s²)",
    "min_gap": "Smallest gap (m)",
    "min_ttc": "Smallest TTC (s)",
    "amplification": "Amplification",
}
_MOST_ROWS = 40


def run_report(result: "RunResult") -> Report:
    """It draws what the run has worked out, and changes none of the run's files."""
    scenario, found = result.scenario_as_run, Assessment.of(result)
    first, sections = (_traffic if scenario.is_traffic else _string)(result, scenario, found)
    if scenario.units:
        sections.insert(1, Section("Roadside unit", roadside_blocks(result)))
    if laws := result.summary.get("measured"):
        blocks = measured_blocks(laws, found.tables.get("measured-gains"))
        sections.append(Section("Gain measured in SUMO", blocks))
    stored = result.folder / "scenario.toml"
    sections += [
        Section("Measures", _measures(result, scenario)),
        Section("Scenario", [Code(stored.read_text("utf-8"), stored.name)]),
    ]
    lead, versions = _lead(result, scenario), result.summary["versions"]
    finding = Finding(found.text, first)
    return Report(
        found.title, lead, found.claims, sections, versions, _notices(result, found), finding
    )


def _string(
    result: "RunResult", scenario: Scenario, found: Assessment
) -> tuple[Plot | None, list[Section]]:
    """Its first figure, and its sections."""
    if not can_draw(result):
        plots = []
    elif found.question == "ring":
        plots = [time_space_plot(result, scenario, lambda panel: draw_speeds(panel, result, found))]
        plots += [answer_plot(result, found)] if "prediction" in found.tables else []
    else:
        plots = [answer_plot(result, found), time_space_plot(result, scenario)]
    first, *others = [plot for plot in plots if plot] or [None]
    sections = [
        Section("What happened", _what_happened(result, scenario, others)),
        Section("Prediction", prediction_blocks(result, found)),
    ]
    if blocks := diagram_blocks(result, scenario):
        sections.append(Section("Flow and capacity", blocks))
    if checks := [each for each in found.notes if each.code.startswith("step.")]:
        sections.append(Section("Time step", [Paragraph(each.text) for each in checks]))
    return first, sections


def _traffic(
    result: "RunResult", scenario: Scenario, found: Assessment
) -> tuple[Plot | None, list[Section]]:
    plots = [time_space_plot(result, scenario)]
    if not scenario.open_road:
        plots.insert(0, map_plot(result, scenario))
    happened, diagram = _what_happened(result, scenario, plots), diagram_blocks(result, scenario)
    at_capacity = any(claim.code == "claim.capacity" for claim in found.claims)
    shown = [*(diagram if at_capacity else []), *happened, *diagram]
    sections = [
        Section("What happened", happened),
        *([Section("Flow and capacity", diagram)] if diagram else []),
        Section("Pairs that followed each other", pair_blocks(result, scenario)),
        Section("Linear theory of the laws alone", prediction_blocks(result, found), folded=True),
    ]
    return next((block for block in shown if isinstance(block, Plot)), None), sections


def _notices(result: "RunResult", found: Assessment) -> list[Notice]:
    notices = [Notice(caveat) for caveat in result.summary["caveats"]]
    notices += [Notice(each.text, calm=True) for each in found.notes if each.code == "step.coarse"]
    if not result.complete:
        notices.append(
            Notice(f"The run was cut short: {result.summary['stopped_by']}", "Incomplete")
        )
    return notices


def _lead(result: "RunResult", scenario: Scenario) -> str:
    counts = result.vehicles.controller.value_counts()
    names = {"sumo": "driven by SUMO", "profile": "on a speed profile"}
    drivers = [f"{count} {names.get(str(name), f'under {name}')}" for name, count in counts.items()]
    return (
        f"{counts.sum()} vehicles on {road_of(scenario)} for {result.summary['duration']:g} s, "
        f"at a {scenario.step:g} s step with seed {scenario.seed}: "
        f"{', '.join(drivers) or 'none departed'}."
    )


def _what_happened(
    result: "RunResult", scenario: Scenario, plots: Sequence[Plot | None]
) -> list[Block]:
    metrics, names = result.metrics, _HEADLINES
    if scenario.is_traffic:  # some are zero: the electricity, or the throughput before a trip ends
        names = [name for name in _TRAFFIC_HEADLINES if metrics.get(name)]
    blocks: list[Block] = [KeyFigures([labelled(name, metrics[name]) for name in names])]
    if scenario.envelope and (overruled := result.metrics["envelope_share"]) is not None:
        held = result.metrics["held_share"] or 0.0
        blocks.append(
            Paragraph(
                f"The safety envelope overruled the law of a moving vehicle {overruled:.1%} of the "
                f"time. For another {held:.1%}, SUMO held it at rest: at a signal, at a stop or in "
                "a queue."
            )
        )
    if not can_draw(result):
        return [*blocks, Notice("No trajectories were recorded, so there is nothing to draw.")]
    caption = "The string over time, as SUMO drove it. A long string is shown by a sample."
    if scenario.is_traffic:
        caption = "The traffic over time, and the time gaps that it kept."
    blocks += [*filter(None, plots), Plot("overview", overview_figure(result), caption)]
    events = result.events
    events = events.loc[~events.event.isin(DECISIONS)]
    if len(events):
        events = events.rename(columns=str.capitalize).rename(columns={"Time": "Time (s)"})
        blocks.append(Table(events, "Events; events.csv has them all.", max_rows=_MOST_ROWS))
    return blocks


def _measures(result: "RunResult", scenario: Scenario) -> list[Block]:
    low, high = vt_micro.ACCELERATION_RANGE
    caption = (
        "All vehicles together; shares of time are of the vehicles under a controller. VT-Micro "
        "gives the fuel and emissions of one light car, whatever the vehicle. Its input is clamped "
        f"to −{-low:g} … +{high:g} m/s² and {vt_micro.SPEED_RANGE[1]:.1f} m/s. The clamp at "
        f"+{high:g} m/s² is our choice, and makes hard starts look clean."
    )
    runs = {"This run": result.metrics}
    if baseline := result.baseline:
        runs["Without takeover"] = baseline.metrics
        caption += " The difference between the runs is that of one seed, and may be chance."
    if without := result.without_unit:
        runs["Without the unit"] = without.metrics
    as_numbers = dict.fromkeys(runs, "")  # a format, even the default one, aligns them
    blocks: list[Block] = [Table(metrics_table(runs), caption, as_numbers)]
    vehicles = result.vehicles
    if scenario.is_traffic:
        caption = "The vehicles by who drove them: means over the vehicles, and extremes."
        blocks.append(Table(_by_driver(vehicles), caption))
    else:
        table = vehicles.loc[in_order(vehicles.index), list(_VEHICLE_COLUMNS)]
        table = table.rename(columns=_VEHICLE_COLUMNS).rename_axis("Vehicle")
        formats = dict.fromkeys(list(_VEHICLE_COLUMNS.values())[1:], ".3f")
        blocks.append(Table(table, "Each vehicle, as in vehicles.csv.", formats, _MOST_ROWS))
    return blocks


def _by_driver(vehicles: pd.DataFrame) -> pd.DataFrame:
    names = list(_VEHICLE_COLUMNS)[1:-1]
    summaries = {_VEHICLE_COLUMNS[n]: (n, "min" if n[:4] == "min_" else "mean") for n in names}
    table = vehicles.groupby("controller").agg(Vehicles=("time", "size"), **summaries)
    return table.rename_axis(_VEHICLE_COLUMNS["controller"])
