"""Puts the reproduction together from its parts."""

from pathlib import Path

from matplotlib.figure import Figure

from ...measurement.probing import STEP_SIZE
from ...measurement.stages import part
from ...runs.simulation import Progress
from ..definition import Findings, Size, Study
from . import constant_follower, responses, rings, setups
from .chart_figures import chart_figures
from .charts import REFINEMENTS, measure_panels, within_hayes
from .claims import MAIN, claims
from .modes import FIT_FROM
from .run_figures import RUNAWAY_SPAN, run_figures
from .tuning import AROUND, check_recommendations


def compute(progress: Progress, size: Size) -> Findings:
    return {
        **measure_panels(size, part(progress, 0.0, 0.75, "Measuring the stability charts")),
        **responses.measure_responses(part(progress, 0.75, 0.87, "Measuring roots and gains")),
        **constant_follower.measure_constant_follower(
            part(progress, 0.87, 0.92, "Measuring the Hayes bound")
        ),
        **check_recommendations(part(progress, 0.92, 0.96, "Checking the recommended gains")),
        **rings.run_rings(part(progress, 0.96, 1.0, "Running the rings")),
    }


def figures(found: Findings) -> dict[str, Figure]:
    return chart_figures(found) | run_figures(found)


_FACTS = {
    **vars(setups),
    "responses": responses,
    "follower": constant_follower,
    "within_hayes": within_hayes,
    "REFINEMENTS": REFINEMENTS,
    "STEP_SIZE": STEP_SIZE,
    "FIT_FROM": FIT_FROM,
    "RUNAWAY_SPAN": RUNAWAY_SPAN,
    "AROUND": AROUND,
    "LATE": rings.LATE,
    "RING_TITLES": rings.TITLES,
}
STUDY = Study(
    "guided-av",
    compute,
    Path(__file__).with_name("page.md"),
    claims,
    figures,
    _FACTS,
    topic="Guided control of a human driver",
    main=MAIN,
)
