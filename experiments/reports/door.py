"""All that a result can ask for through `drawing.reports()`."""

# ruff: noqa: F401
from .charts.page import chart_figure, chart_report
from .comparison.figures import drawings as comparison_drawings
from .comparison.page import comparison_report
from .effects.figures import effect_figure
from .effects.page import effect_report
from .fitting.figures import replay_figure
from .fitting.page import fit_report
from .kit.panels import theory_figure
from .kit.style import as_png
from .prediction.figures import bode_and_roots
from .runs.figures import outcome_figure, overview_figure
from .runs.page import run_report
from .sweeps.figures import views as sweep_views
from .sweeps.page import sweep_report
