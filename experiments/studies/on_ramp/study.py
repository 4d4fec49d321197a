"""The page of the on-ramp's effects."""

from pathlib import Path

from matplotlib.figure import Figure

from ...reports.effects.figures import caption, effect_figure
from ...reports.effects.page import METHOD, effect_tables, other_measures
from ...scenario import builtin_text
from ..definition import Findings, Study
from . import measuring


def figures(found: Findings) -> dict[str, Figure]:
    effect = found["effect"]
    others = effect_figure(effect, other_measures(effect))
    return {"effect": effect_figure(effect), "other-measures": others}


_FACTS = {
    "caption": caption,
    "effect_tables": effect_tables,
    "METHOD": METHOD,
    "FILE": builtin_text(measuring.SCENARIO),
}
STUDY = Study(
    "on-ramp", measuring.compute, Path(__file__).with_name("page.md"), figures=figures, facts=_FACTS
)
