"""A sweep's result in a few sentences."""

import math
from functools import partial

import numpy as np
from scipy.special import fdtrc

from ...measurement.intervals import CONFIDENCE
from ...runs.metrics.labels import LABELS
from ...sweeps.result import Sweep
from ..kit import format_value, setting_words
from .figures import cubes, leading, stable_shares

_ROUNDING = 1e-6  # relative


def finding_text(sweep: Sweep) -> str:
    measures = [name for name in leading(sweep) if name in LABELS]
    if not measures:
        return f"None of the {len(sweep.results):,} runs has a result to show."
    if sweep.scenario.is_traffic:
        parts = [_span(sweep, name) for name in measures[:2]]
        if sweep.seeds == 1 and len(sweep.results) > 1:
            parts.insert(0, "With one seed at each point, any difference may be chance.")
    else:
        parts = [_span(sweep, measures[0]), _theory(sweep)]
    return " ".join(filter(None, [*parts, _collisions(sweep)]))


def _place(sweep: Sweep, at: int) -> str:
    """The setting of the point at this position in the grid, in brackets."""
    if not sweep.vary:
        return ""
    indices = np.unravel_index(at, [len(values) for values in sweep.vary.values()])
    axes = zip(sweep.vary.items(), indices, strict=True)
    point = {key: values[index] for (key, values), index in axes if len(values) > 1}
    return f" ({setting_words(point, sweep.scenario)})" if point else ""


def _collisions(sweep: Sweep) -> str:
    """How likely they are at the worst point, and what the points without any leave open."""
    rows = sweep.intervals.query("measure == 'any_collision'")
    points = np.array(rows[["mean", "runs", "low", "high"]], float)
    shares = np.where(points[:, 1] > 1, points[:, 0], np.nan)  # one run has no interval
    if not (shares > 0).any():
        return ""
    mean, runs, low, high = points[at := int(np.nanargmax(shares))]
    text = (
        f"Vehicles collided in {'up to ' if len(rows) > 1 else ''}{mean * runs:.0f} of {runs:.0f} "
        f"seeds{_place(sweep, at)}: a probability of {100 * low:.3g} to {100 * high:.3g}\u00a0%, "
        "with 95\u00a0% confidence."
    )
    if (shares == 0).any():
        most = 100 * points[shares == 0, 3].max()
        text += f" Where none collided, the probability may still be {most:.3g}\u00a0%."
    return text


def _span(sweep: Sweep, measure: str) -> str:
    label, unit, _ = LABELS[measure]
    label = label.partition(",")[0]
    means, _, highs = cubes(sweep, measure)
    halves, place = highs - means, partial(_place, sweep)

    def amount(at: int) -> str:
        mean, half = means.flat[at], halves.flat[at]
        if not half > _ROUNDING * abs(mean):
            return f"{format_value(mean)} {unit}".strip()
        spec = f"z,.{max(1 - math.floor(math.log10(half)), 0)}f"  # two digits of the interval
        return f"{format_value(mean, spec)} ± {format_value(half, spec)} {unit}".strip()

    low, high = int(np.nanargmin(means)), int(np.nanargmax(means))
    count = int(np.isfinite(means).sum())
    if count == 1:
        return f"{label} is {amount(low)}{place(low)}."
    among = f"{count:,} {'points' if sweep.vary else 'seeds'}"
    if np.isclose(means.flat[low], means.flat[high], rtol=_ROUNDING, atol=0):
        return f"{label} is {amount(low)} for all {among}."
    ends = f"{amount(low)}{place(low)} to {amount(high)}{place(high)}"
    if not sweep.vary:
        return f"{label} ranges from {ends} over {among}."
    return f"{label} ranges from {ends}{_chance(sweep, measure)}."


def _chance(sweep: Sweep, measure: str) -> str:
    """By an analysis of variance over all points, since the extremes were picked by size.

    A point near a breakdown scatters far more than the others. The fewest degrees of freedom,
    1 and seeds − 1, allow for any such imbalance.
    """
    table = sweep.results[measure].to_numpy(float, na_value=np.nan).reshape(-1, sweep.seeds)
    table = table[np.isfinite(table).any(axis=1)]
    size = _ROUNDING * np.nanmax(np.abs(table))
    if sweep.seeds == 1:
        return ""
    table = table[:, np.isfinite(table).all(axis=0)]
    seeds = table.shape[1]
    if seeds < 2:
        return "; too few seeds have results at every point to tell that from chance"
    if np.ptp(table, axis=1).max() <= size:
        return ""  # nothing is random
    effects = table.mean(axis=1, keepdims=True) - table.mean()
    rest = np.sum((table - table.mean(axis=0) - effects) ** 2)
    ratio = seeds * (seeds - 1) * np.sum(effects**2) / max(rest, size**2)
    if fdtrc(1, seeds - 1, ratio) < 1 - CONFIDENCE:
        return f"; the points differ by more than the scatter of {seeds} seeds explains"
    return f"; with {seeds} seeds, that may be chance"


def _theory(sweep: Sweep) -> str:
    shares = stable_shares(sweep)
    if not (predicted := int(np.isfinite(shares).sum())):
        return ""
    strings = len(sweep.results["theory_string_stable"].dropna())
    kind = "string stability" if strings else "stability"
    among = "points" if sweep.vary else "seeds"
    text = f"Linear theory predicts {kind} for {(shares == 100).sum():,} of {predicted:,} {among}"
    mixed = ((shares > 0) & (shares < 100)).sum()
    return text + (f", and for some of the seeds at {mixed:,} more." if mixed else ".")
