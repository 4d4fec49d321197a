"""Scenarios, runs, metrics, the papers' reproductions and their reports."""

from ..coupling.gui import Gui
from .charts import Axis, Chart, chart
from .comparison import Comparison, compare
from .drawing import plot_against_theory
from .fitting import FitResult, MissingPair, fit
from .learning import make_env, make_vector_env
from .measurement.boundaries import Bracket, measure_smallest_gap
from .measurement.claims import Claim, Tolerance
from .measurement.gains import measure_gains
from .prediction.analysis import Analysis, analyze
from .runs.running import RunResult, open_run, run
from .runs.simulation import Outcome, simulate
from .scenario import Scenario, builtin_scenarios, builtin_text, load_scenario
from .studies import (
    Reproduction,
    Reproductions,
    Study,
    StudyResult,
    builtin_studies,
    reproduce,
    study,
)
from .sweeps import Sweep, sweep

__all__ = [
    "Analysis",
    "Axis",
    "Bracket",
    "Chart",
    "Claim",
    "Comparison",
    "FitResult",
    "Gui",
    "MissingPair",
    "Outcome",
    "Reproduction",
    "Reproductions",
    "RunResult",
    "Scenario",
    "Study",
    "StudyResult",
    "Sweep",
    "Tolerance",
    "analyze",
    "builtin_scenarios",
    "builtin_studies",
    "builtin_text",
    "chart",
    "compare",
    "fit",
    "load_scenario",
    "make_env",
    "make_vector_env",
    "measure_gains",
    "measure_smallest_gap",
    "open_run",
    "plot_against_theory",
    "reproduce",
    "run",
    "simulate",
    "study",
    "sweep",
]
