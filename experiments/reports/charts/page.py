"""The figure and the report of a stability chart."""

from contextlib import suppress
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import uniform_filter

from ....controllers import InputError
from ....controllers.notes import joined, note
from ...charts.grid import Chart
from ...measurement.claims import Claim
from ...measurement.probing import STEP_SIZE
from ...measurement.verdicts import MARGINAL, Verdict
from ...prediction.analysis import analyze
from ...prediction.linear_model import imperfect_link
from ...storage.summaries import versions
from ..kit import (
    BLACK,
    BLUE,
    GREY,
    VERMILLION,
    Block,
    Code,
    Finding,
    KeyFigures,
    Notice,
    Paragraph,
    Plot,
    Report,
    Section,
    Table,
    key_label,
    key_words,
    literal,
    new_figure,
    styled,
)
from .finding import finding_text

_FILLS = {
    Verdict.UNSTABLE: "#ffffff",
    Verdict.PLANT_STABLE: "#fbe3b5",
    Verdict.STRING_STABLE: "#a9d5f0",
}
_NO_PREDICTION = "#e4e4e4"
_MARKERS = {
    Verdict.UNSTABLE: ("x", GREY),
    Verdict.PLANT_STABLE: ("^", VERMILLION),
    Verdict.STRING_STABLE: ("o", BLUE),
}


@styled
def draw_chart(panel: Axes, chart: Chart, marker_size: float = 3.0) -> None:
    subdivisions = (chart.regions.shape[1] - 1) // (chart.x.count - 1)
    xs, ys = chart.x.values(subdivisions), chart.y.values(subdivisions)
    if (chart.regions == Verdict.NONE).any():
        panel.set_facecolor(_NO_PREDICTION)
    for verdict, colour in _FILLS.items():
        inside = (chart.regions >= verdict).astype(float)
        if inside.any():
            # A light blur takes the fine grid's stairs out of the boundary.
            level = (inside + uniform_filter(inside, 3)) / 2 if subdivisions > 1 else inside
            panel.contourf(xs, ys, level, levels=[0.5, 2.0], colors=[colour])
    points = chart.points
    for verdict, (marker, colour) in _MARKERS.items():
        own = points[points.sumo == verdict.label(chart.ring)]
        size: dict[str, Any] = {"markersize": marker_size, "markeredgewidth": marker_size / 5}
        panel.plot(own[chart.x.key], own[chart.y.key], marker, color=colour, clip_on=False, **size)
    odd = chart.disagreements
    ring: dict[str, Any] = {"fillstyle": "none", "markersize": 2.6 * marker_size, "clip_on": False}
    panel.plot(odd[chart.x.key], odd[chart.y.key], "o", color=BLACK, **ring)
    for line in panel.lines:  # an empty line that is not clipped would collapse the layout
        line.set_in_layout(False)
    panel.grid(False)
    panel.spines[["left", "bottom"]].set_position(("outward", 5))
    x, y = (literal(key_label(axis.key, chart.scenario)) for axis in (chart.x, chart.y))
    panel.set(xlabel=x, ylabel=y)


def legend_handles(ring: bool = False) -> list[Artist]:
    """In pairs, theory and SUMO, for a legend of two rows."""
    handles: list[Artist] = []
    for verdict, (marker, colour) in list(_MARKERS.items())[: 2 if ring else 3]:
        label = verdict.label(ring)
        handles.append(Patch(fc=_FILLS[verdict], ec=GREY, lw=0.5, label=f"theory: {label}"))
        handles.append(Line2D([], [], marker=marker, color=colour, ls="", label=f"SUMO: {label}"))
    circle: dict[str, Any] = {"marker": "o", "fillstyle": "none", "markersize": 8, "linestyle": ""}
    return [*handles, Line2D([], [], color=BLACK, label="they differ", **circle)]


@styled
def chart_figure(chart: Chart) -> Figure:
    figure, axes = new_figure(height=5.4)
    draw_chart(axes[0, 0], chart, min(5.0, 90 / max(chart.x.count, chart.y.count)))
    axes[0, 0].set_title(" ", fontsize=2)  # room for the top row's rings, which the layout ignores
    handles = legend_handles(chart.ring)
    if (chart.points.theory == MARGINAL).any():
        handles[0].set_label(f"theory: unstable or {MARGINAL}")
    if (chart.regions == Verdict.NONE).any():
        handles.append(Patch(fc=_NO_PREDICTION, label="no prediction"))
    figure.legend(handles=handles, loc="outside lower center", ncols=(len(handles) + 1) // 2)
    return figure


def agreement_claim(chart: Chart, subject: str = "", group: str = "") -> Claim:
    counts = chart.counts
    return Claim(
        f"{subject}SUMO gives the theory's verdict at every point that is not next to a boundary",
        theory=counts["interior"] or None,
        sumo=counts["interior_agreeing"],
        unit="points",
        group=group,
    )


def chart_report(chart: Chart) -> Report:
    counts, points = chart.counts, chart.points
    tiles = [
        ("Grid points", counts["points"], ""),
        ("Agree, in all", f"{counts['agreeing']} of {counts['compared']}", ""),
        ("Agree, off the boundaries", f"{counts['interior_agreeing']} of {counts['interior']}", ""),
        ("Points with a collision", int((points.collisions > 0).sum()), ""),
    ]
    caption = "Shaded: the linear theory. Markers: the verdict measured in SUMO at each grid point."
    if not chart.ring:
        caption += " “Plant stable only” settles again, but amplifies a disturbance on its way."
    blocks: list[Block] = [KeyFigures(tiles)]
    notices = []
    if remarks := points.remark.dropna().tolist():
        notices.append(Notice(f"{len(remarks)} points have no prediction. The first: {remarks[0]}"))
    if marginal := int((points.theory == MARGINAL).sum()):
        text = (
            f"{marginal} of the points are marginal in theory: a disturbance neither dies away nor "
            "grows exponentially. SUMO's verdict there is “unstable” if the string does not "
            "settle, and that counts as agreement."
        )
        notices.append(Notice(text, calm=True))
    if imperfect_link(chart.scenario, (chart.x.key, chart.y.key)):
        text = "In SUMO the last message stands in for a lost one; loss causes no fallback here."
        notices.append(Notice(f"{note('analysis.link')} {text}"))
    with suppress(InputError):  # the scenario itself need not be a valid point
        notes = analyze(chart.scenario).theory_notes
        notices += [Notice(n.text, calm=True) for n in notes if n.code != "analysis.link"]
    odd = chart.disagreements.drop(columns=["agrees", "remark"])
    odd = odd.rename(
        columns=lambda name: (
            key_label(name, chart.scenario).replace("Sumo", "SUMO").replace("sumo", "SUMO")
        )
    )
    if len(odd):
        blocks.append(Table(odd, "Where SUMO and theory differ. results.csv has every point."))
    method = (
        "Each point is the scenario's string on a road of its own, in equilibrium and without the "
        f"safety envelope. The input speed steps by {STEP_SIZE:g} m/s; on a ring, the speeds start "
        "up to that far apart. A string that settles again is plant stable. It is string stable if "
        "the last vehicle's spectrum nowhere exceeds the input's. A point is next to a boundary if "
        "theory gives one of its eight neighbours another verdict."
    )
    sections = [
        Section("Points", blocks),
        Section("Method", [Paragraph(method), Code(chart.scenario.to_toml(), "scenario.toml")]),
    ]
    lead = (
        f"“{chart.scenario.title or chart.scenario.name}”, measured in SUMO at {chart.x.count} × "
        f"{chart.y.count} points over {chart.x.key} and {chart.y.key}, with a "
        f"{chart.scenario.step:g} s step."
    )
    words = (key_words(axis.key, chart.scenario)[0] for axis in (chart.x, chart.y))
    title = f"Stability chart over {joined(words)}"
    finding = Finding(finding_text(chart), Plot("chart", chart.plot(), caption))
    return Report(title, lead, [agreement_claim(chart)], sections, versions(), notices, finding)
