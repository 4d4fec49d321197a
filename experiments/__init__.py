"""Scenarios, runs, metrics, the papers' reproductions and their reports."""

from ..coupling.gui import Gui
from .analysis import Analysis, analyze
from .charts import Axis, Chart, chart
from .comparison import Comparison, compare
from .fitting import FitResult, MissingPair, fit
from .papers import Reproduction, Reproductions, reproduce
from .reporting import Claim, Tolerance
from .runs import RunResult, open_run, run
from .scenario import Scenario, builtin_scenarios, builtin_text, load_scenario
from .simulation import Outcome, simulate
from .studies import StudyResult, builtin_studies, study
from .sweeps import Sweep, sweep

__all__ = [
    "Analysis",
    "Axis",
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
    "open_run",
    "reproduce",
    "run",
    "simulate",
    "study",
    "sweep",
]
