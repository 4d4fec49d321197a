"""Scenarios, runs, metrics, the papers' reproductions and their reports."""

from .analysis import Analysis, analyze
from .charts import Axis, Chart, chart
from .fitting import FitResult, fit
from .runs import RunResult, open_run, run
from .scenario import Scenario, builtin_scenarios, builtin_text, load_scenario
from .simulation import Outcome, simulate

__all__ = [
    "Analysis",
    "Axis",
    "Chart",
    "FitResult",
    "Outcome",
    "RunResult",
    "Scenario",
    "analyze",
    "builtin_scenarios",
    "builtin_text",
    "chart",
    "fit",
    "load_scenario",
    "open_run",
    "run",
    "simulate",
]
