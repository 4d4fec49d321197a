"""The page: notes, finding and figure, and then every number."""

import pandas as pd

from ...effects import Effect
from ...effects.wording import percent, table_of
from ...runs.metrics.labels import heading
from ...scenario.loading import own_title
from ...storage.summaries import versions
from ..kit import Block, Code, Finding, Link, Notice, Paragraph, Plot, Report, Section, Table
from .figures import LEADING, caption, effect_figure, measured

METHOD = (
    "Each seed ran once as the baseline, without the group whose share is varied, and once for "
    "each controller and share. The runs of a seed share its random draws, and a larger share "
    "contains the vehicles of a smaller one. An effect is the mean over the seeds of a run less "
    "its baseline, with Student's 95 % interval. The intervals cover chance, not errors of the "
    "models, and each stands alone: of twenty that should hold zero, one is expected not to. A "
    "queue that grows until the end makes the delay depend on the duration."
)
TABLE = "The baseline's mean, and below it the differences from it, with their 95 % intervals."
_ACROSS = 2


def effect_report(effect: Effect) -> Report:
    scenario = effect.cases[-1].scenario
    found = measured(effect)
    plot = Plot("effect", effect_figure(effect), caption(effect)) if found else None
    tables = [Table(frame, TABLE) for frame in effect_tables(effect)]
    sections = [Section("Effects", [tables[0], *_capacities(effect)])] if found else []
    if others := other_measures(effect):
        figure = Plot("other-measures", effect_figure(effect, others), caption(effect, others))
        sections.append(Section("Other measures", [figure]))
    if tables[1:]:
        sections.append(Section("Their numbers", tables[1:], folded=True))
    links = [Link("Every effect", "tables/effects.csv"), Link("Every run", "results.csv")]
    last = {case.controller: case for case in effect.cases}
    listings = [
        Code(case.scenario.to_toml(), f"{name}, at {percent(case.share)}")
        for name, case in last.items()
    ]
    sections.append(Section("Method", [Paragraph(METHOD), *links, *listings]))
    road = "an open road" if scenario.demand else "a network"
    subject = own_title(effect.cases[0].scenario.title)
    return Report(
        f"The effect of a share: {subject}" if subject else f"The effect of a share on {road}",
        f"{len(effect.runs):,} runs in SUMO, with {effect.seeds:,} seed{'s' * (effect.seeds > 1)}.",
        sections=sections,
        versions=versions(),
        notices=[Notice(note) for note in effect.notes],
        finding=Finding(effect.finding, plot),
    )


def other_measures(effect: Effect) -> list[str]:
    """Those beside the leading ones that are not zero throughout."""
    moving = effect.effects.query("pairs > 0 and (baseline != 0 or mean != 0)")["measure"]
    return [name for name in dict.fromkeys(moving) if name not in LEADING]


def effect_tables(effect: Effect) -> list[pd.DataFrame]:
    """Every measured effect in words, a few measures across."""
    found = measured(effect)
    groups = (found[at : at + _ACROSS] for at in range(0, len(found), _ACROSS))
    return [table_of(effect.runs, effect.effects, group) for group in groups]


def _capacities(effect: Effect) -> list[Block]:
    flows = pd.Series(effect.runs.groupby(["controller", "share"])["throughput"].mean())
    rows = [
        (name, percent(share), flows.loc[name, share], capacity)
        for name, share, capacity in effect.capacities.to_numpy()
    ]
    columns = ["Controller", "Share", heading("throughput"), "Predicted capacity (veh/h)"]
    text = "The mean throughput reaches the capacity only with enough demand and no bottleneck."
    formats = dict.fromkeys(columns[2:], ",.0f")
    return [Table(pd.DataFrame(rows, columns=columns), text, formats)] if rows else []
