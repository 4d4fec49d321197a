"""A stability chart's result in a few sentences."""

from ....controllers.notes import joined
from ...charts.grid import Chart
from ...measurement.verdicts import Verdict
from ..kit import key_words, value_words


def finding_text(chart: Chart) -> str:
    best = (Verdict.PLANT_STABLE if chart.ring else Verdict.STRING_STABLE).label(chart.ring)
    found = [label for label in chart.points["sumo"] if label != Verdict.NONE.label()]
    if not found:
        return "SUMO has no verdict at any point."
    kinds = (
        f"{label} at {found.count(label) or 'none'}" for label in dict.fromkeys([best, *found])
    )
    subject = "ring" if chart.ring else "platoon"
    text = f"Of {len(found):,} points in SUMO, the {subject} is {joined(kinds)}."
    if limits := [own for axis in (chart.x, chart.y) if (own := _limits(chart, axis.key, best))]:
        text += f" Wherever it is {best}, {joined(limits)}."
    return f"{text} {_agreement(chart)}"


def _limits(chart: Chart, key: str, verdict: str) -> str:
    """The values of a key that have this verdict in SUMO, as far as they end within the chart."""
    tried = chart.points.loc[chart.points["sumo"] != Verdict.NONE.label(), key].tolist()
    own = chart.points.loc[chart.points["sumo"] == verdict, key].tolist()
    bounds = [
        f"{word} {value_words(key, end(own), chart.scenario)}"
        for word, end in (("at least", min), ("at most", max))
        if own and end(own) != end(tried)
    ]
    return f"the {key_words(key, chart.scenario)[0]} is {joined(bounds)}" if bounds else ""


def _agreement(chart: Chart) -> str:
    counts = chart.counts
    agreeing, compared = counts["agreeing"], counts["compared"]
    if not compared:
        return "No point has a verdict from both SUMO and theory."
    if agreeing == compared:
        return f"Theory gives the same verdict at all {compared:,} points compared."
    away = counts["interior"] - counts["interior_agreeing"]
    return (
        f"Theory gives the same verdict at {agreeing:,} of {compared:,} points; away from a "
        f"boundary it differs at {away or 'none'}."
    )
