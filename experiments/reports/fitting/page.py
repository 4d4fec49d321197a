"""The report of a fit."""

import pandas as pd

from ....controllers.estimation.acc_replay import NAMES
from ...fitting.result import FitResult
from ...fitting.sumo_replay import SumoReplay
from ...measurement.claims import Claim, Tolerance
from ...storage.summaries import versions
from ..kit import (
    Block,
    KeyFigures,
    Link,
    Notice,
    Paragraph,
    Plot,
    Report,
    Section,
    Table,
    format_value,
)
from .figures import MOST_PANELS, gain_figure, replay_figure, string_figure
from .labels import HEADINGS, with_error

_ERRORS = {
    "predecessor": "Behind",
    "speed_rmse": "Speed",
    "held_out_speed_rmse": "Held out",
    "copying_speed_rmse": "By copying",
    "gap_rmse": "Gap",
    "held_out_gap_rmse": "Gap, held out",
}
_STABILITY = {
    "verdict": "Verdict",
    "peak_gain": "Peak gain",
    "peak_gain_low": "5 % quantile",
    "peak_gain_high": "95 % quantile",
    "peak_omega": "At ω (rad/s)",
    "stable_share": "Stable share",
}
_OPENACC = Link(
    "OpenACC is the Joint Research Centre's database: Makridis et al. 2021.",
    "https://doi.org/10.1016/j.trc.2021.103047",
)


def fit_report(result: "FitResult") -> Report:
    sections = [
        Section("The fitted laws", _laws(result)),
        Section("Each car behind its measured predecessor", _replays(result)),
        Section("String stability", _stability(result)),
    ]
    if result.replay:
        sections.append(Section("The string in SUMO", _in_sumo(result, result.replay)))
    count = len(result.cars)
    lead = (
        f"Linear ACC with a sensor delay and an actuator lag, fitted to {count} "
        f"follower{'s' * (count > 1)} in {result.name} ({result.measurement.form})."
    )
    claims = _claims(result.replay) if result.replay else []
    return Report("Fit of a recorded platoon", lead, claims, sections, versions())


def _claims(replay: SumoReplay) -> list[Claim]:
    limits = "In SUMO cars stop, and accelerate and brake within limits; the linear law does not."
    return [
        Claim(
            "SUMO drives each fitted law as the estimator replays it (largest RMS difference)",
            theory=0.0,
            sumo=replay.linear_rmse,
            tolerance=Tolerance.absolute(0.02),
            unit="m/s",
            known_difference=limits if replay.limited else "",
            number_format=".3f",
        ),
    ]


def _table(result: "FitResult", headings: dict[str, str], caption: str) -> Table:
    frame = result.vehicles.loc[:, list(headings)].rename(columns=headings).rename_axis("Vehicle")
    formats = {
        heading: ".0%" if name == "stable_share" else ".2f"
        for name, heading in headings.items()
        if name not in ("predecessor", "verdict")
    }
    return Table(frame, caption, formats)


def _laws(result: "FitResult") -> list[Block]:
    unstable = sum(car.verdict == "string unstable" for car in result.cars)
    held_out = format_value(result.median_held_out_speed_rmse, ".2f")
    tiles = [
        ("Followers fitted", len(result.cars), ""),
        ("Median speed error", f"{result.median_speed_rmse:.2f}", "m/s"),
        ("The same, held out", held_out, "m/s"),
        ("String unstable", unstable, ""),
    ]
    rows = {car.vehicle: [with_error(car.estimate, name) for name in NAMES] for car in result.cars}
    laws = pd.DataFrame.from_dict(rows, "index", columns=list(HEADINGS.values()))
    caption = (
        "u = kv (v_pred − v) + ks (gap − time gap · v − standstill), with standard errors. The "
        "data do not pin down a value marked ?: it owes much to the prior."
    )
    if result.known:
        caption += f" Given, not fitted: {', '.join(result.known)}."
    blocks: list[Block] = [KeyFigures(tiles), Table(laws.rename_axis("Vehicle"), caption)]
    if missing := result.measurement.missing:
        blocks.append(Notice(f"The file has no speed of {', '.join(missing)}.", "Missing cars"))
    if result.missing_pairs:
        lacks = [(lack.vehicle, lack.predecessor, lack.reason) for lack in result.missing_pairs]
        frame = pd.DataFrame(lacks, columns=["Vehicle", "Behind", "Why not"])
        blocks.append(Table(frame, "The pairs that could not be fitted."))
    blocks += [Notice(note) for note in result.measurement.notes]
    return [*blocks, _OPENACC] if result.measurement.form == "OpenACC" else blocks


def _sample(result: "FitResult") -> str:
    return f" {MOST_PANELS} of the cars are shown." if len(result.cars) > MOST_PANELS else ""


def _replays(result: "FitResult") -> list[Block]:
    caption = (
        "RMS errors of the replay, of speed in m/s and of the gap in m. "
        "Held out: on the last third of the record, by a law fitted to "
        "the first two thirds alone. By copying: with the predecessor's speed as the prediction, "
        "which a useful law must beat."
    )
    speeds = (
        "A replay starts from the measured state, and then sees only the predecessor's speed. It "
        "starts anew after a hole, a stop or a change of predecessor."
    )
    return [
        _table(result, _ERRORS, caption),
        Plot("speeds", replay_figure(result, "speed"), speeds + _sample(result)),
        Plot("gaps", replay_figure(result, "gap"), "The gaps in the same replays."),
    ]


def _stability(result: "FitResult") -> list[Block]:
    caption = (
        "A peak gain above 1 amplifies the predecessor's speed changes. The verdict is undecided "
        "unless the data tell something of the gains, and 95 % of the laws that are plausible, "
        "given the errors, agree with the fitted one."
    )
    gains = "The gain from the predecessor's speed to the car's own." + _sample(result)
    return [_table(result, _STABILITY, caption), Plot("gains", gain_figure(result), gains)]


def _in_sumo(result: "FitResult", replay: SumoReplay) -> list[Block]:
    text = (
        f"The speed of {replay.leader} from {replay.begin:.10g} to {replay.end:.10g} s leads "
        f"{len(replay.cars)} of the fitted cars, which start in equilibrium. Each follows a "
        "simulated car, so errors add up along the string, and a disturbance that arose within "
        "the real string is absent."
    )
    if replay.peak_gain is not None:
        text += f" By theory, the peak gain from head to tail is {replay.peak_gain:.2f}."
    rows = [
        (place, car.vehicle, replay.speed_rmse[car.vehicle], car.estimate.speed_rmse)
        for place, car in enumerate(replay.cars, 1)
    ]
    errors = ["In SUMO's string (m/s)", "Behind the measured predecessor (m/s)"]
    frame = pd.DataFrame(rows, columns=["Position", "Vehicle", *errors])
    crashes = (
        f"{replay.collisions} of the pairs collide in SUMO. The linear law has no emergency "
        "braking, which the real cars or their drivers have."
    )
    return [
        Paragraph(text),
        *([Notice(crashes, "Collisions")] if replay.collisions else []),
        Plot("string", string_figure(result, replay), "The leader is at position 0."),
        Table(frame, "RMS speed errors against the measurement.", dict.fromkeys(errors, ".2f")),
        Link("scenario.toml, which 'stringwise run' takes", "scenario.toml"),
    ]
