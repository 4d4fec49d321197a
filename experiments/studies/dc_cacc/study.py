"""The reproduction's stages, and its tables as the page lays them out."""

from pathlib import Path

import pandas as pd

from ...measurement.stages import part
from ...runs.metrics import vt_micro
from ...runs.simulation import Progress
from ..definition import Findings, Size, Study
from . import claims, figures, local_stability, published, rings, runs, stability
from .published import DC, ORIGINAL


def compute(progress: Progress, size: Size) -> Findings:
    return (
        runs.run_experiments(size, part(progress, 0.0, 0.36, "Running the four experiments"))
        | stability.measure_gain_curves(part(progress, 0.36, 0.39, "Measuring gains"))
        | stability.search_smallest_gaps(
            size, part(progress, 0.39, 0.9, "Seeking the smallest gaps")
        )
        | local_stability.measure_local_stability(part(progress, 0.9, 0.92, "Testing Lemma 1"))
        | rings.measure_diagram(part(progress, 0.92, 1.0, "Measuring the fundamental diagram"))
    )


def settling_summary(times: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for band, own in times.groupby("band", sort=False):
        laws = own.pivot(index="seed", columns="law", values="time")
        spreads = {law: f"{draws.mean():.1f} ± {draws.std():.1f}" for law, draws in laws.items()}
        faster = f"{sum(laws[DC] < laws[ORIGINAL])} of {len(laws)}"
        rows.append({"band": f"±{band}", **spreads, "faster": faster})
    return pd.DataFrame(rows)


def side_by_side(found: Findings) -> pd.DataFrame:
    """Table 3 with a row for each run, and columns such as "sigma_a paper"."""
    rows = []
    for (experiment, law), cells in found["table-3"].groupby(["experiment", "law"], sort=False):
        row = {"row": f"{published.ROWS[experiment]} {experiment}", "law": law}
        for cell in cells.itertuples():
            factor = 100 if cell.measure == "sigma_a" else 1
            row[f"{cell.measure} paper"] = factor * cell.paper
            row[f"{cell.measure} sumo"] = factor * cell.sumo
        rows.append(row)
    clamped = found["runs"].groupby(["experiment", "law"], sort=False)["clamped_share"].mean()
    table = pd.DataFrame(rows).assign(clamped=100 * clamped.to_numpy())
    return table.replace({"law": {DC: "DC-CACC", ORIGINAL: "Original"}})


_FACTS = {
    **vars(published),
    **{"experiments": runs, "stability": stability, "rings": rings, "claims": claims},
    **{"SPANS": figures.SPANS, "vt_micro": vt_micro, "local": local_stability},
    **{"settling_summary": settling_summary, "side_by_side": side_by_side},
}
STUDY = Study(
    "dc-cacc",
    compute,
    Path(__file__).with_name("page.md"),
    claims.claims,
    figures.figures,
    _FACTS,
    topic="Delay-compensating CACC",
    main=claims.MAIN,
)
