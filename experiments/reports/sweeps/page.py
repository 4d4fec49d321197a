"""A sweep's report."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pandas as pd

from ....controllers.notes import joined, note
from ...prediction.linear_model import imperfect_link
from ...storage.summaries import versions
from ...sweeps.journal import open_journal
from ...sweeps.measuring import notes_in
from ...sweeps.result import COUNTED, Sweep
from ..kit import (
    Block,
    Code,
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
    key_label,
    key_words,
)
from ..kit.caveats import not_by_the_law
from .figures import View, cubes, heading, leading, shown, views
from .finding import finding_text

_MOST_MAPS = 6
_MOST_NOTES = 12
_MOST_ROWS = 100
_MEASURES_ACROSS = 5
_METHOD = (
    "Each run is the scenario below with the varied keys and the seed changed, and gives the "
    "numbers that 'stringwise run' gives for it. Intervals are Student's, at 95 %, over the seeds "
    "that ran to their end. A count that never exceeds one, such as of collisions, is a "
    "probability and has Clopper and Pearson's exact interval; for larger counts, that interval "
    "corrects Student's. Whether points differ by more than chance is judged at the same level, "
    "by a conservative analysis of variance that pairs them by seed. "
    "The theory is linear, and holds for small disturbances. Its peak gain "
    "is that of the speed from the leader to the last vehicle, at the worst frequency; SUMO's "
    "largest amplification is that of the acceleration from one vehicle to the next, in this "
    "scenario's manoeuvre. Above 1, both mean that a disturbance grows."
)


def sweep_report(sweep: Sweep) -> Report:
    results, counts = sweep.results, sweep.counts
    points = len(results) // sweep.seeds
    tiles = [
        ("Points", points, ""),
        ("Seeds", sweep.seeds, ""),
        ("Runs with results", f"{counts.get('ok', 0):,} of {len(results):,}", ""),
        ("Runs with a collision", len(results.query("collisions > 0")), ""),
    ]
    overview: list[Block] = [KeyFigures(tiles), *_theory_notes(sweep)]
    if reasons := [reason for reason in results["theory_reason"] if reason]:
        text = f"{len(reasons):,} runs have no prediction. The first: {reasons[0]}"
        overview.append(Notice(text, calm=True))
    sections = [Section("Results", overview + (_figures(sweep) if "ok" in counts else []))]
    if counts.get("ok", 0) < len(results):
        lost = results.loc[results["status"] != "ok", [*sweep.vary, "seed", "status", "reason"]]
        table = Table(_as_text(lost, sweep), "The figures leave these out.", max_rows=_MOST_ROWS)
        sections.append(Section("Runs without results", [table]))
    measures = shown(sweep)
    starts = range(0, len(measures), _MEASURES_ACROSS)
    numbers: list[Block] = [_table(sweep, measures[at : at + _MEASURES_ACROSS]) for at in starts]
    numbers.append(Link("Every run and measure", "results.csv"))
    if sweep.vary and sweep.seeds > 1:
        numbers.append(Link("Every mean and interval", "tables/intervals.csv"))
    method = [Paragraph(_METHOD), Code(sweep.scenario.to_toml(), "scenario.toml")]
    sections += [Section("Numbers", numbers), Section("Method", method, folded=True)]
    scenario = sweep.scenario
    words = {key: key_words(key, scenario)[0] for key in sweep.vary}
    axes = " × ".join(f"{len(values):,} of {key}" for key, values in sweep.vary.items())
    # The scenario's own title may name the very setting that is varied.
    lead = f"{len(results):,} runs in SUMO of “{scenario.title or scenario.name}”"
    lead += f", over these values: {axes}." if axes else "."
    title = f"Sweep over {joined(words.values() or ['seeds'])}"
    finding = Finding(finding_text(sweep), _main_plot(sweep))
    return Report(title, lead, [], sections, versions(), _caveats(sweep), finding)


def _caveats(sweep: Sweep) -> list[Notice]:
    notices = [Notice(caveat) for caveat in (*sweep.caveats, *sweep.scenario.caveats)]
    ran = sweep.results.loc[sweep.results["status"] == "ok"]
    if lost := len(sweep.results) - len(ran):
        text = f"{lost:,} of {len(sweep.results):,} runs have no results. A table below says why."
        notices.append(Notice(text, "Incomplete"))
    if imperfect_link(sweep.scenario, sweep.vary):
        notices.append(Notice(note("analysis.link").text, calm=sweep.scenario.is_traffic))
    return notices + not_by_the_law(ran)


def _main_plot(sweep: Sweep) -> Plot | None:
    if "ok" not in sweep.counts or not (measures := leading(sweep)):
        return None
    # In traffic the theory is that of one string, whatever the share.
    view = replace(views(sweep, measures)[0], crosses=not sweep.scenario.is_traffic)
    return Plot("main", view.draw(), _caption(view))


def _theory_notes(sweep: Sweep) -> list[Block]:
    """What the theory analysed, and in how many runs if not in all."""
    with open_journal(sweep.folder) as journal:
        found = [each for row in journal.rows.values() for each in notes_in(row, "theory_notes")]
    notes = Counter(each.text for each in found if each.code != "analysis.link")
    total = len(sweep.results)
    return [
        Notice(text if count == total else f"In {count:,} of {total:,} runs: {text}", calm=True)
        for text, count in notes.most_common(_MOST_NOTES)
    ]


def _figures(sweep: Sweep) -> list[Block]:
    found = views(sweep)
    blocks: list[Block] = []
    for number, view in enumerate(found[:_MOST_MAPS], 1):
        name = "sweep" if len(found) == 1 else f"sweep-{number}"
        blocks.append(Plot(name, view.draw(), _caption(view)))
    if len(found) > _MOST_MAPS:
        blocks.append(
            Notice(
                f"These are {_MOST_MAPS} of {len(found):,} maps. results.csv has all.", calm=True
            )
        )
    elif len(found) == 1 and found[0].y and sweep.seeds > 1:
        caption = "Half the width of each mean's 95 % confidence interval."
        blocks.append(Plot("intervals", found[0].of_spread().draw(), caption))
    return blocks


def _caption(view: View) -> str:
    sweep = view.sweep
    parts = [f"At {view.setting}."] if view.setting else []
    theory = any(name.startswith("theory") for name in view.measures)
    parts.append(f"Measured in SUMO{', except where a panel says theory' * theory}.")
    if "max_amplification" in view.measures:
        parts.append("Amplification is of the acceleration, from one vehicle to the next.")
    if sweep.vary and sweep.seeds > 1:
        intervals = "" if view.y else ", with 95 % confidence intervals"
        parts.append(f"Means over {sweep.seeds} seeds{intervals}.")
    elif sweep.vary:
        parts.append("Each point is a single run.")
    if view.y:
        parts.append("A white cell has no value.")
    return " ".join(parts)


def _as_text(frame: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """Values as they were given, under headings in words."""
    return frame.astype(str).rename(columns=lambda key: key_label(key, sweep.scenario))


def _table(sweep: Sweep, measures: list[str]) -> Table:
    axes = sweep.vary or {"seed": sweep.results["seed"].tolist()}
    frame = _as_text(pd.DataFrame(list(product(*axes.values())), columns=list(axes)), sweep)
    for measure in measures:
        points = cubes(sweep, measure).reshape(3, -1).T
        frame[heading(measure)] = [_cell(measure, *point) for point in points]
    averaged = sweep.vary and sweep.seeds > 1
    caption = "Means, ± half their 95 % interval where the seeds differ."
    if COUNTED.intersection(measures):
        caption += " A count has its interval in brackets."
    return Table(frame, caption if averaged else "", max_rows=_MOST_ROWS)


def _cell(measure: str, mean: float, low: float, high: float) -> str:
    text, half = format_value(mean, ".4g"), (high - low) / 2
    if not half > 1e-9 * abs(mean):
        return text
    if measure in COUNTED:
        return f"{text} ({format_value(low, '.3g')}\u00a0to\u00a0{format_value(high, '.3g')})"
    return f"{text} ±\u00a0{format_value(half, '.2g' if half < 99 else '.0f')}"
