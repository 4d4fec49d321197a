"""The page of the on-ramp's effects."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from ...measurement.claims import Claim, Tolerance
from ...reports.effects.figures import caption, effect_figure
from ...reports.effects.page import METHOD, TABLE, effect_tables, other_measures
from ...scenario import builtin_text
from ..definition import Findings, Study
from . import measuring


def figures(found: Findings) -> dict[str, Figure]:
    effect = found["effect"]
    others = effect_figure(effect, other_measures(effect))
    return {"effect": effect_figure(effect), "other-measures": others}


def claims(found: Findings) -> Iterator[Claim]:
    runs = found["runs"].merge(found["capacities"], on=["controller", "share"])
    fullest = runs.iloc[(runs["throughput"] / runs["capacity"]).fillna(0).argmax()]
    statement = f"No run carries more than the capacity of its mix: the closest of {len(runs)} runs"
    values = {"theory": fullest["capacity"], "sumo": fullest["throughput"]}
    yield Claim.of(statement, values, Tolerance.at_most(), "veh/h", ",.0f")


_FACTS = {
    "caption": caption,
    "effect_tables": effect_tables,
    "METHOD": METHOD,
    "TABLE": TABLE,
    "FILE": builtin_text(measuring.SCENARIO),
}
STUDY = Study(
    "on-ramp", measuring.compute, Path(__file__).with_name("page.md"), claims, figures, _FACTS
)
