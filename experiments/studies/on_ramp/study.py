"""The page of the on-ramp's effects."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from ...measurement.claims import Claim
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
    unit = f"exceptions among {len(runs)} runs"
    for statement, faults in {
        "Every run comes to its end": runs["status"] != "ok",
        "No vehicles collide": runs["collisions"] > 0,
        "No run carries more than its mix's capacity": runs["throughput"] > runs["capacity"],
    }.items():
        yield Claim(statement, theory=0, sumo=int(faults.sum()), unit=unit)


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
