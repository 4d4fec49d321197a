"""The part of a run's report that shows the linear theory."""

import pandas as pd

from ...findings.assessment import Assessment
from ...prediction.analysis import analyze
from ...runs.result import RunResult
from ..kit import Block, Notice, Plot, Table
from ..prediction.figures import bode_and_roots
from ..prediction.labels import analysis_rows, worst_case_rows

_OUTSIDE = ("theory.left", "theory.until", "theory.not-in-time")


def prediction_blocks(result: RunResult, found: Assessment) -> list[Block]:
    theory = result.summary["theory"]
    if theory["reason"]:
        return [Notice(f"{theory['reason']}.", "No prediction", calm=True)]
    blocks: list[Block] = []
    if outside := [each.text for each in found.notes if each.code in _OUTSIDE]:
        blocks.append(Notice(" ".join(outside), "Outside the linear theory", calm=True))
    if (unjudged := found.tables.get("unjudged")) is not None:
        table = unjudged.set_axis(["Measure", "Linear theory", "SUMO", "Unit"], axis="columns")
        blocks.append(Table(table, "For orientation: the linear theory does not cover this run."))
    analysis = result.analysis or analyze(result.scenario_as_run)
    assert analysis.model is not None
    if analysis.theory_notes:
        blocks.append(Notice(" ".join(map(str, analysis.theory_notes)), calm=True))
    caption = f"Linearised about steady driving: {analysis.verdict}."
    if worst := theory.get("worst_case"):
        verdict = f"{analysis.verdict[0].upper()}{analysis.verdict[1:]}."
        blocks.append(Notice(verdict, "Verdict", calm=True))
        table = pd.DataFrame(worst_case_rows(worst), columns=["Worst case", "Value"])
        blocks.append(Table(table, worst["method"]))
        caption = "Linearised about steady driving, with the values that this run drew."
    heading = "This draw" if worst else "Theory"
    blocks.append(Table(pd.DataFrame(analysis_rows(theory), columns=[heading, "Value"]), caption))
    point = None
    if (response := found.tables.get("response")) is not None:
        omega, real, imaginary = response.iloc[0]
        point = omega, complex(real, imaginary)
    caption = "Frequency response of the speed, and the rightmost characteristic roots."
    return [*blocks, Plot("bode", bode_and_roots(analysis.model, point), caption)]
