"""The report of a fit."""

from collections import Counter
from statistics import median

import pandas as pd

from ...fitting.reading.source import listed
from ...fitting.result import FitResult
from ...fitting.stability import NO_FIT
from ...fitting.sumo_replay import SumoReplay
from ...measurement.claims import Claim, Tolerance
from ...storage.summaries import versions
from ..kit import (
    Block,
    Finding,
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
from ..kit.words import counted
from . import labels
from .figures import MOST_PANELS, gain_figure, replay_figure, string_figure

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
    "typical_speed": "At (m/s)",
    "peak_gain": "Peak gain",
    "peak_gain_low": "5 % quantile",
    "peak_gain_high": "95 % quantile",
    "peak_omega": "At ω (rad/s)",
    "stable_share": "Stable share",
}
_DIRECT = {
    "direct_gain": "Gain",
    "direct_error": "Its error",
    "direct_law_gain": "The law's",
    "direct_omega": "At ω (rad/s)",
    "direct_coherence": "Coherence",
    "direct_agrees": "They agree",
}
_ACC = "u = kv (v_pred − v) + ks (gap − time gap · v − standstill)"
_NEEDS = "That takes 90 s of following, and a coherence of 0.8 between the two speeds."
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
    if len(result.controllers) > 1:
        sections.insert(0, Section("The laws side by side", _side_by_side(result)))
    if result.replay:
        sections.append(Section("The string in SUMO", _in_sumo(result, result.replay)))
    count = len(result.cars)
    laws = " or ".join(f"'{name}'" for name in result.controllers)
    laws = "Linear ACC" if result.controllers == ["acc"] else f"The law {laws},"
    lead = (
        f"{laws} with a sensor delay and an actuator lag, fitted to {count} "
        f"follower{'s' * (count > 1)} in {result.name} ({result.measurement.form})."
    )
    claims = _claims(result.replay) if result.replay else []
    # The gains show a verdict. Without any, it is how well the laws fit that matters.
    shown = "gains" if any(not car.judgement.reason for car in result.cars) else "speeds"
    plots = [block for own in sections for block in own.blocks if isinstance(block, Plot)]
    finding = Finding(_finding(result), next(plot for plot in plots if plot.name == shown))
    title = "Fit of a recorded platoon"
    return Report(title, lead, claims, sections, versions(), _notices(result), finding)


def _finding(result: "FitResult") -> str:
    cars = result.cars
    counts = Counter(car.verdict.replace(NO_FIT, "not described by the law") for car in cars)
    parts = [(n, f"{'is' if n == 1 else 'are'} {verdict}") for verdict, n in counts.most_common()]
    text = counted("follower", parts)
    peaks = [(car.stability["peak_gain"], car.vehicle) for car in cars if not car.judgement.reason]
    gain, vehicle = max((peak for peak in peaks if peak[0]), default=(0.0, ""))
    if round(gain, 2) > 1:
        text += f" The largest peak gain of a fitted law is {gain:.2f}, for {vehicle}."
    held_out = result.median_held_out_speed_rmse
    unseen = (
        "the record is too short to hold a part out"
        if held_out is None
        else f"{_error(held_out)} on a part held out of the fit"
    )
    return (
        f"{text} The median speed error of a replay is {_error(result.median_speed_rmse)} "
        f"({unseen}), against {_error(median(car.copying_rmse for car in cars))} for copying the "
        "predecessor's speed."
    )


def _error(rmse: float) -> str:
    return "under 0.01 m/s" if rmse < 0.01 else f"{rmse:.2f} m/s"


def _notices(result: "FitResult") -> list[Notice]:
    notices = []
    if missing := result.measurement.missing:
        notices.append(Notice(f"The file has no speed of {', '.join(missing)}.", "Missing cars"))
    if lacking := [lack.vehicle for lack in result.missing_pairs]:
        notices.append(Notice(f"{listed(lacking)}. A table below says why.", "Not fitted"))
    notices += [Notice(text, "Left out") for text in result.omissions]
    notices += [Notice(text, "Collisions") for text in result.collisions]
    if odd := [car.vehicle for car in result.cars if car.direct and car.direct.disagreement()]:
        text = f"The gain read from the recording is not the fitted law's for {listed(odd)}."
        notices.append(Notice(text, "Disagreement"))
    return notices + [Notice(note, calm=True) for note in result.measurement.notes]


def _claims(replay: SumoReplay) -> list[Claim]:
    limits = "In SUMO cars stop, and accelerate and brake within limits; a fitted law need not."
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
        if name not in ("predecessor", "verdict", "direct_agrees")
    }
    return Table(frame, caption, formats)


def _side_by_side(result: "FitResult") -> list[Block]:
    caption = (
        "The RMS speed error in m/s on the last third of the record, by each law fitted to the "
        "first two thirds alone, and that law's verdict. Below, each car has its best law."
    )
    return [Table(labels.side_by_side(result).rename_axis("Vehicle"), caption)]


def _laws(result: "FitResult") -> list[Block]:
    unstable = sum(car.verdict == "string unstable" for car in result.cars)
    held_out = format_value(result.median_held_out_speed_rmse, ".2f")
    tiles = [
        ("Followers fitted", len(result.cars), ""),
        ("Median speed error", f"{result.median_speed_rmse:.2f}", "m/s"),
        ("The same, held out", held_out, "m/s"),
        ("String unstable", unstable, ""),
    ]
    caption = (
        "with standard errors. The data do not pin down a value marked ?: it owes much to the "
        "prior."
    )
    if result.known:
        caption += f" Given, not fitted: {', '.join(result.known)}."
    blocks: list[Block] = [KeyFigures(tiles)]
    for name, frame in labels.parameters(result).items():
        law = _ACC if name == "acc" else f"The parameters of '{name}' in SI units"
        blocks.append(Table(frame.rename_axis("Vehicle"), f"{law}, {caption}"))
    if result.missing_pairs:
        lacks = [(lack.vehicle, lack.predecessor, lack.reason) for lack in result.missing_pairs]
        frame = pd.DataFrame(lacks, columns=["Vehicle", "Behind", "Why not"])
        blocks.append(Table(frame, "The pairs that could not be fitted."))
    if result.why_no_replay:
        blocks.append(Notice(result.why_no_replay, calm=True))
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
        "Each car's speed, measured and replayed by its fitted law. "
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
        "A peak gain above 1 amplifies the predecessor's speed changes. Each law is linearised at "
        "the car's median speed. A verdict needs 95 % of the laws that are plausible, given the "
        "errors, to agree, at frequencies that the record shows."
    )
    direct = (
        "The gain read from the recording without any law, where it is largest after taking off "
        f"its error, and the same reading of the law's replay. {_NEEDS}"
    )
    gains = "The gain from the predecessor's speed to the car's own: above 1, a disturbance grows."
    gains += _sample(result)
    blocks: list[Block] = [Notice(text, "No verdict") for text in labels.reasons(result)]
    blocks.append(_table(result, _STABILITY, caption))
    blocks += [Notice(text, "Disagreement") for text in result.disagreements]
    if any(car.direct for car in result.cars):
        blocks.append(_table(result, _DIRECT, direct))
    else:
        blocks.append(Paragraph(f"No gain can be read from the recording itself. {_NEEDS}"))
    return [*blocks, Plot("gains", gain_figure(result), gains)]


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
        (place, car.vehicle, replay.speed_rmse[car.vehicle], car.speed_rmse)
        for place, car in enumerate(replay.cars, 1)
    ]
    errors = ["In SUMO's string (m/s)", "Behind the measured predecessor (m/s)"]
    frame = pd.DataFrame(rows, columns=["Position", "Vehicle", *errors])
    return [
        Paragraph(text),
        Plot("string", string_figure(result, replay), "The leader is at position 0."),
        Table(frame, "RMS speed errors against the measurement.", dict.fromkeys(errors, ".2f")),
        Link("scenario.toml, which 'stringwise run' takes", "scenario.toml"),
    ]
