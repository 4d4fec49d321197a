"""Scenarios, runs, metrics, the papers' reproductions and their reports."""

from .runs import RunResult, open_run, run
from .scenario import Scenario, builtin_scenarios, builtin_text, load_scenario
from .simulation import Outcome, simulate

__all__ = [
    "Outcome",
    "RunResult",
    "Scenario",
    "builtin_scenarios",
    "builtin_text",
    "load_scenario",
    "open_run",
    "run",
    "simulate",
]
