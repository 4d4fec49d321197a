"""Runs the twelve built-in cases, and lays their answers out as a grid."""

from functools import partial
from pathlib import Path
from textwrap import fill

import pandas as pd

from ...findings.assessment import Assessment
from ...findings.roadside import AFTER_A_COMMAND, BEFORE_A_COMMAND
from ...measurement.claims import Claim
from ...reports.kit import Cell, Grid, Link, Plot, new_figure, styled
from ...reports.runs.answers import draw_speeds
from ...running.single import run
from ...runs.marks import marks_named
from ...runs.result import RunResult, open_run
from ...runs.simulation import Progress
from ...storage.folders import COMPARED
from ..definition import Findings, Study
from ..side_by_side import side_by_side

ROADS = ("Straight lane", "Merge", "230 m ring")
#: The built-in scenario of each controller on each of the roads.
CASES = {
    "Delay-compensating CACC": ("brake-dc-cacc", "merge-dc-cacc", "ring-dc-cacc"),
    "Original CACC": ("brake-cacc", "merge-cacc", "ring-cacc"),
    "Guided automated vehicle": ("guided-pair", "merge-guided", "ring-guided"),
    "ACC under a roadside unit": ("rsu-exact", "merge-rsu", "ring-rsu"),
}
_LINES = {"cut-in": ":", "command": "-."}
#: The sentences of a finding that tell what was done, and not what came of it.
_SETTING = ("ring.cut-in", "roadside.command", "roadside.later", "roadside.released")


def compute(progress: Progress, folder: Path) -> Findings:
    names = [name for row in CASES.values() for name in row]
    jobs = {name: partial(_run, name, folder / f"{COMPARED}{name}") for name in reversed(names)}
    folders = side_by_side(jobs, progress)
    runs = {name: open_run(folders[name]) for name in names}
    cases = pd.DataFrame(
        (law, road, name, runs[name].metrics["collisions"], runs[name].finding)
        for law, row in CASES.items()
        for road, name in zip(ROADS, row, strict=True)
    ).set_axis(["controller", "road", "scenario", "collisions", "finding"], axis="columns")
    return {"runs": runs, "cases": cases}


def _run(name: str, out: Path, progress: Progress) -> Path:
    return run(name, out=out, progress=progress).folder


def claims(found: Findings) -> dict[str, list[Claim]]:
    return {
        f"{case.controller}, {case.road.lower()}": Assessment.of(
            found["runs"][case.scenario]
        ).claims
        for case in found["cases"].itertuples()
    }


def grid(runs: dict[str, RunResult]) -> Grid:
    rows = {law: [_cell(name, runs[name]) for name in row] for law, row in CASES.items()}
    return Grid(ROADS, rows)


@styled
def _cell(name: str, result: RunResult) -> Cell:
    found = Assessment.of(result)
    figure, ((panel,),) = new_figure(width=3.1, height=1.75)
    keys = draw_speeds(panel, result, found)
    for mark in marks_named(result.events, *_LINES):
        keys += [
            panel.axvline(mark.time, color="black", ls=_LINES[mark.event], lw=0.9, label=mark.event)
        ]
    place = {"loc": "outside right upper", "handlelength": 1.2, "borderpad": 0, "labelspacing": 0.3}
    for each in keys:
        each.set_label(fill(str(each.get_label()), 12))
    figure.legend(handles=keys, fontsize=6.5, **place)
    link = Link(found.title, f"{result.folder.name}/report.html")
    result_of_run = next(each.text for each in found.finding if each.code not in _SETTING)
    return Cell(link, Plot(name, figure, result_of_run), _leading(found))


def _leading(found: Assessment) -> list[Claim]:
    """The first claim, or one from before a command and one from after it; and any that differs."""
    leading = found.claims[:1]
    if found.question == "roadside":
        kinds = (BEFORE_A_COMMAND, AFTER_A_COMMAND)
        leading = [c for codes in kinds for c in [c for c in found.claims if c.code in codes][:1]]
    return leading + [each for each in found.claims if each.differs_from and each not in leading]


STUDY = Study(
    "overview", compute, Path(__file__).with_name("page.md"), claims, facts={"grid": grid}
)
