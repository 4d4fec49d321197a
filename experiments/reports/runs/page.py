"""The report of a single run."""

from collections.abc import Sequence

import pandas as pd

from ...measurement.black_boxes import MeasuredLaw, measure_laws
from ...measurement.claims import Claim, Tolerance
from ...runs.metrics import vt_micro
from ...runs.metrics.labels import labelled, metrics_table
from ...runs.running import RunResult
from ...runs.tables import by_time, in_order
from ...scenario import Scenario
from ...scenario.roads import RingRoad, SumoRoad
from ...storage.summaries import write_summary
from ..kit import Block, Code, Finding, KeyFigures, Notice, Paragraph, Plot, Report, Section, Table
from .capacity import capacity_claim, diagram_blocks
from .events import marks_of
from .figures import can_draw, overview_figure, response_figure, sample_of, spread_over, thinned
from .findings import ring_finding, string_finding, traffic_finding
from .measured import measured_gains
from .network_map import map_plot
from .pairs import pair_blocks
from .prediction import Prediction, compare_with_theory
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
_SHORT_STRING = 10


def run_report(result: "RunResult") -> Report:
    scenario, prediction = result.scenario_as_run, compare_with_theory(result)
    laws = _measured_laws(result, scenario)
    compose = _traffic if scenario.is_traffic else _string
    finding, claims, sections = compose(result, scenario, prediction)
    if scenario.units:
        sections.insert(1, Section("Roadside unit", roadside_blocks(result)))
    if laws:
        gain_claims, blocks = measured_gains(laws)
        claims += gain_claims
        sections.append(Section("Gain measured in SUMO", blocks))
    stored = result.folder / "scenario.toml"
    sections += [
        Section("Measures", _measures(result, scenario)),
        Section("Scenario", [Code(stored.read_text("utf-8"), stored.name)]),
    ]
    title, lead = scenario.title or _title(result, scenario), _lead(result, scenario)
    claims, versions = claims + _safety_claims(result), result.summary["versions"]
    return Report(title, lead, claims, sections, versions, _notices(result), finding)


def _string(
    result: "RunResult", scenario: Scenario, prediction: Prediction
) -> tuple[Finding, list[Claim], list[Section]]:
    ring = isinstance(scenario.road, RingRoad)
    plots = [time_space_plot(result, scenario)]
    if can_draw(result) and (not ring or prediction.speeds is not None):
        plots.insert(int(ring), _response_plot(result, prediction))
    first, *others = [plot for plot in plots if plot] or [None]
    text = (ring_finding if ring else string_finding)(result, scenario, prediction)
    sections = [
        Section("What happened", _what_happened(result, scenario, others)),
        Section("Prediction", prediction.blocks),
    ]
    if blocks := diagram_blocks(result, scenario):
        sections.append(Section("Flow and capacity", blocks))
    return Finding(text, first), list(prediction.claims), sections


def _response_plot(result: "RunResult", prediction: Prediction) -> Plot:
    shown, predicted = sample_of(result), prediction.speeds
    if len(result.recorded) <= _SHORT_STRING:  # whose lines would hide each other
        shown = spread_over(shown, 2)
    speeds = by_time(thinned(result, shown, ["speed"]))
    marks = marks_of(result.events, entering=False)
    beside = "" if predicted is None else ", beside the linear prediction from the scenario alone"
    beside += ", which does not cover this run" * bool(beside and prediction.departures)
    return Plot(
        "amplification" if predicted is None else "prediction",
        response_figure(speeds, predicted, result.vehicles, marks),
        f"(a) Speeds in SUMO{beside}. (b, c) Each vehicle's acceleration over the run; a ratio "
        "above 1 is amplification.",
    )


def _traffic(
    result: "RunResult", scenario: Scenario, prediction: Prediction
) -> tuple[Finding, list[Claim], list[Section]]:
    plots = [time_space_plot(result, scenario)]
    if not scenario.open_road:
        plots.insert(0, map_plot(result, scenario))
    plots = [plot for plot in plots if plot]
    happened = _what_happened(result, scenario, plots)
    diagram, capacity = diagram_blocks(result, scenario), capacity_claim(result, scenario)
    claims = [capacity] if isinstance(capacity, Claim) else []
    shown = [*(diagram if claims else []), *happened, *diagram]
    first = next((block for block in shown if isinstance(block, Plot)), None)
    sections = [
        Section("What happened", happened),
        *([Section("Flow and capacity", diagram)] if diagram else []),
        Section("Pairs that followed each other", pair_blocks(result, scenario)),
        Section("Linear theory of the laws alone", prediction.blocks, folded=True),
    ]
    return Finding(traffic_finding(result, scenario, capacity), first), claims, sections


def _measured_laws(result: "RunResult", scenario: Scenario) -> list[MeasuredLaw]:
    """Their verdicts also go into the summary, for the terminal and for scripts."""
    summary = result.summary
    speed, predicted = result.metrics["mean_speed"] or 0.0, not summary["theory"]["reason"]
    laws = measure_laws(scenario, speed, predicted)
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
    alike = result.complete and baseline.complete
    reference = "the reference" if alike else "which ran for another time"
    return [
        Claim(
            f"No more {name} than without takeover ({reference})",
            sumo=metrics[name],
            reference=baseline.metrics[name] if alike else None,
            tolerance=Tolerance.at_most(),
        )
        for name in ("collisions", "teleports")
    ]


def _road_words(scenario: Scenario) -> str:
    if isinstance(scenario.road, SumoRoad):
        return "a SUMO network"
    if scenario.road.kind == "merge":
        return "a road with an on-ramp"
    return "an open road" if scenario.open_road else f"a {scenario.road.kind} road"


def _title(result: "RunResult", scenario: Scenario) -> str:
    counts = result.vehicles.controller.value_counts()
    laws = counts.drop(["sumo", "profile"], errors="ignore")
    road, names = _road_words(scenario), " and ".join(map(str, laws.index[:3]))
    names += " and others" * (len(laws) > 3)
    if laws.empty:
        return f"Traffic on {road}, without takeover"
    if scenario.is_traffic:
        return f"Traffic on {road}, with {laws.sum()} of {counts.sum()} vehicles under {names}"
    return f"{laws.sum()} vehicle{'s' * int(laws.sum() > 1)} under {names} on {road}"


def _lead(result: "RunResult", scenario: Scenario) -> str:
    counts = result.vehicles.controller.value_counts()
    names = {"sumo": "driven by SUMO", "profile": "on a speed profile"}
    drivers = [f"{count} {names.get(str(name), f'under {name}')}" for name, count in counts.items()]
    return (
        f"{counts.sum()} vehicles on {_road_words(scenario)} for {result.summary['duration']:g} s, "
        f"at a {scenario.step:g} s step with seed {scenario.seed}: "
        f"{', '.join(drivers) or 'none departed'}."
    )


def _what_happened(
    result: "RunResult", scenario: Scenario, plots: Sequence[Plot | None]
) -> list[Block]:
    metrics, names = result.metrics, _HEADLINES
    if scenario.is_traffic:  # an older folder lacks some, and most fleets use no electricity
        names = [name for name in _TRAFFIC_HEADLINES if metrics.get(name) or name == "throughput"]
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
