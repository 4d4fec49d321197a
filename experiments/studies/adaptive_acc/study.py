"""Puts the reproduction together."""

from pathlib import Path

from matplotlib.figure import Figure

from ...measurement.probing import STEP_SIZE
from ...measurement.stages import part
from ...runs.simulation import Progress
from ..definition import Findings, Size, Study
from . import adaptation, closed_loop, examples, gains, regions, setups, tables, thresholds
from .chart_figures import chart_figures
from .claims import MAIN, claims
from .gain_figures import gain_figures
from .run_figures import run_figures


def compute(progress: Progress, size: Size) -> Findings:
    with_cav = {name: setups.with_cav(*case) for case, name in thresholds.CASES.items()}
    strings = examples.HOMOGENEOUS | examples.MIXED | with_cav
    return {
        **regions.measure_regions(size, part(progress, 0.0, 0.2, "Measuring the stability charts")),
        **examples.run_examples(part(progress, 0.2, 0.24, "Running the example strings")),
        "gains": gains.sine_gains(strings, part(progress, 0.24, 0.35, "Measuring the gains")),
        **thresholds.measure_thresholds(part(progress, 0.35, 0.5, "Seeking the smallest gaps")),
        **adaptation.run_adaptation(part(progress, 0.5, 0.6, "Running the adaptive strings")),
        **closed_loop.run_closed_loop(size, part(progress, 0.6, 1.0, "Estimating in closed loop")),
    }


def figures(found: Findings) -> dict[str, Figure]:
    return chart_figures(found) | gain_figures(found) | run_figures(found)


_MODULES = (setups, gains, regions, examples, thresholds, adaptation, closed_loop)
_FACTS = {name: value for module in _MODULES for name, value in vars(module).items()}
_FACTS |= {"STEP_SIZE": STEP_SIZE, "tables": tables}
STUDY = Study(
    "adaptive-acc",
    compute,
    Path(__file__).with_name("page.md"),
    claims,
    figures,
    _FACTS,
    topic="Infrastructure-assisted adaptive ACC",
    main=MAIN,
)
