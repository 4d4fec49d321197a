"""The study's figure."""

from matplotlib.figure import Figure

from ...evidence.frames import where
from ...reporting import BLUE, GREEN, GREY, VERMILLION, label_panels, new_figure, styled
from .findings import CapacityFindings
from .setups import DC, EQUAL, FLEETS, ORIGINAL

_STYLES = {DC: (BLUE, "o"), ORIGINAL: (VERMILLION, "s"), EQUAL: (GREEN, "x")}
_SHIFTS = {DC: -2, ORIGINAL: 0, EQUAL: 2}  # % of share, so that bars do not hide each other


@styled
def capacity_figure(findings: CapacityFindings) -> Figure:
    figure, ((flow, error),) = new_figure(1, 2, height=3.3, sharex=True, width_ratios=[3, 2])
    error.axhline(0.0, color=GREY, lw=0.8)
    for name, (colour, marker) in _STYLES.items():
        if name != EQUAL:  # its curve is DC-CACC's
            curve = where(findings.curves, fleet=name)
            flow.plot(100 * curve["share"], curve["theory"], color=colour)
        columns = ["share", "mean", "high", "theory"]
        share, mean, high, theory = where(findings.means, fleet=name)[columns].to_numpy().T
        style = {"color": colour, "marker": marker, "ls": "none", "mfc": "white", "ms": 4.5}
        style |= {"elinewidth": 0.8, "capsize": 2}
        flow.errorbar(100 * share, mean, high - mean, label=FLEETS[name].title, **style)
        excess, half = 100 * (mean / theory - 1), 100 * (high - mean) / theory
        error.errorbar(100 * share + _SHIFTS[name], excess, half, **style)
    flow.set(xlabel="Market share (%)", ylabel="Capacity (veh/h)")
    error.set(xlabel="Market share (%)", ylabel="SUMO less theory (%)", xticks=range(0, 101, 20))
    flow.legend(loc="upper left")
    label_panels([flow, error])
    return figure
