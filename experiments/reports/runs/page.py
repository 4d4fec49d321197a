"""The report of a single run."""

import pandas as pd

from ...measurement.black_boxes import MeasuredLaw, measure_laws
from ...measurement.claims import Claim, Tolerance
from ...runs.metrics import vt_micro
from ...runs.metrics.labels import labelled, metrics_table
from ...runs.running import RunResult
from ...runs.tables import in_order
from ...scenario import Scenario
from ...scenario.roads import SumoRoad
from ...storage.summaries import write_summary
from ..kit import Block, Code, KeyFigures, Notice, Paragraph, Plot, Report, Section, Table
from .figures import amplification_figure, can_draw, overview_figure
from .measured import measured_gains
from .prediction import compare_with_theory
from .roadside import DECISIONS, roadside_blocks

_HEADLINES = ("mean_speed", "sigma_a", "fuel_l_per_km", "min_gap", "throughput")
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
    scenario = result.scenario
    claims, prediction = compare_with_theory(result)
    sections = [
        Section("What happened", _what_happened(result, scenario)),
        Section("Prediction", prediction),
        Section("Measures", _measures(result, scenario)),
        Section("Scenario", [Code(scenario.to_toml(), "scenario.toml")]),
    ]
    if laws := _measured_laws(result):
        gain_claims, blocks = measured_gains(laws)
        claims += gain_claims
        sections.insert(2, Section("Gain measured in SUMO", blocks))
    claims += _safety_claims(result)
    if scenario.units:
        sections.insert(1, Section("Roadside unit", roadside_blocks(result)))
    title = scenario.title or result.summary["name"]
    lead, versions = _lead(result, scenario), result.summary["versions"]
    return Report(title, lead, claims, sections, versions, _notices(result))


def _measured_laws(result: "RunResult") -> list[MeasuredLaw]:
    """Their verdicts also go into the summary, for the terminal and for scripts."""
    summary = result.summary
    speed, predicted = result.metrics["mean_speed"] or 0.0, not summary["theory"]["reason"]
    laws = measure_laws(result.scenario, speed, predicted)
    if laws:
        summary["measured"] = [law.as_dict() for law in laws]
        write_summary(result.folder, "run", summary)
    return laws


def _notices(result: "RunResult") -> list[Notice]:
    notices = [Notice(caveat) for caveat in result.summary["caveats"]]
    if not result.complete:
        notices.append(
            Notice(f"The run was cut short: {result.summary['stopped_by']}", "Incomplete")
        )
    return notices


def _safety_claims(result: "RunResult") -> list[Claim]:
    metrics, baseline = result.metrics, result.baseline
    if baseline is None:
        return [Claim("No vehicles collide", theory=0, sumo=metrics["collisions"], unit="pairs")]
    return [
        Claim(
            f"No more {name} than without takeover (the reference)",
            sumo=metrics[name],
            reference=baseline.metrics[name],
            tolerance=Tolerance.at_most(),
        )
        for name in ("collisions", "teleports")
    ]


def _lead(result: "RunResult", scenario: Scenario) -> str:
    counts = result.vehicles.controller.value_counts()
    names = {"sumo": "driven by SUMO", "profile": "on a speed profile"}
    drivers = [f"{count} {names.get(str(name), f'under {name}')}" for name, count in counts.items()]
    road = (
        "a SUMO network" if isinstance(scenario.road, SumoRoad) else f"a {scenario.road.kind} road"
    )
    duration = f" for {result.summary['duration']:g} s"
    return (
        f"{counts.sum()} vehicles on {road}{duration}, at a {scenario.step:g} s step with seed "
        f"{scenario.seed}: {', '.join(drivers) or 'none departed'}."
    )


def _what_happened(result: "RunResult", scenario: Scenario) -> list[Block]:
    blocks: list[Block] = [KeyFigures([labelled(n, result.metrics[n]) for n in _HEADLINES])]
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
    if scenario.is_traffic:
        caption = "The traffic over time, and the time gaps that it kept."
        blocks.append(Plot("overview", overview_figure(result), caption))
    else:
        caption = "The string over time, as SUMO drove it. A long string is shown by a sample."
        blocks.append(Plot("overview", overview_figure(result), caption))
        if result.metrics["max_amplification"] is not None:
            caption = "Each vehicle's acceleration over the run. A ratio above 1 is amplification."
            blocks.append(Plot("amplification", amplification_figure(result.vehicles), caption))
    events = result.events
    events = events.loc[~events.event.isin(DECISIONS)]
    if len(events):
        blocks.append(Table(events, "Events; events.csv has them all.", max_rows=_MOST_ROWS))
    return blocks


def _measures(result: "RunResult", scenario: Scenario) -> list[Block]:
    low, high = vt_micro.ACCELERATION_RANGE
    caption = (
        "All vehicles together; shares of time are of the vehicles under a controller. Fuel and "
        f"emissions are from VT-Micro, with acceleration clamped to {low:g} … {high:g} m/s² and "
        f"speed to {vt_micro.SPEED_RANGE[1]:.1f} m/s, the range that it was fitted to."
    )
    runs = {"This run": result.metrics}
    if baseline := result.baseline:
        runs["Without takeover"] = baseline.metrics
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
