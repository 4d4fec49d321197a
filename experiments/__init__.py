"""Scenarios, runs, metrics, the papers' reproductions and their reports.

A name is imported when it is first used, so that a command waits only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..coupling.gui import Gui
    from .charts import Axis, Chart, chart
    from .comparison import Comparison, compare
    from .drawing import plot_against_theory
    from .effects import Effect, effect
    from .fitting import FitResult, MissingPair, fit
    from .learning import make_env, make_vector_env
    from .measurement.boundaries import Bracket, measure_smallest_gap
    from .measurement.claims import Claim, Tolerance
    from .measurement.gains import measure_gains
    from .prediction.analysis import Analysis, analyze
    from .running.single import run
    from .runs.result import RunResult, open_run
    from .runs.simulation import Outcome, simulate
    from .scenario import Scenario, builtin_scenarios, builtin_text, load_scenario
    from .studies.catalogue import Reproduction, Reproductions, reproduce, study
    from .studies.definition import Study, StudyResult
    from .studies.listing import builtin_studies
    from .sweeps import Sweep, sweep

_NAMES_IN = {
    "..coupling.gui": "Gui",
    ".charts": "Axis Chart chart",
    ".comparison": "Comparison compare",
    ".drawing": "plot_against_theory",
    ".effects": "Effect effect",
    ".fitting": "FitResult MissingPair fit",
    ".learning": "make_env make_vector_env",
    ".measurement.boundaries": "Bracket measure_smallest_gap",
    ".measurement.claims": "Claim Tolerance",
    ".measurement.gains": "measure_gains",
    ".prediction.analysis": "Analysis analyze",
    ".running.single": "run",
    ".runs.result": "RunResult open_run",
    ".runs.simulation": "Outcome simulate",
    ".scenario": "Scenario builtin_scenarios builtin_text load_scenario",
    ".studies.catalogue": "Reproduction Reproductions reproduce study",
    ".studies.definition": "Study StudyResult",
    ".studies.listing": "builtin_studies",
    ".sweeps": "Sweep sweep",
}

__all__ = [
    "Analysis",
    "Axis",
    "Bracket",
    "Chart",
    "Claim",
    "Comparison",
    "Effect",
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
    "effect",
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


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _import(name: str) -> Any:
    for module, names in _NAMES_IN.items():
        if name in names.split():
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = _import
