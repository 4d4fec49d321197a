"""A prediction in words, for the terminal and for reports."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ....controllers.notes import listed

_ANSWERS = {True: "yes", False: "no", None: None}
_HEAD_TO_TAIL = "head to tail", "input to last vehicle"


def _peak(figures: Mapping[str, Any], prefix: str = "") -> str | None:
    gain, omega = figures[f"{prefix}peak_gain"], figures[f"{prefix}peak_omega"]
    if omega is None or gain == 0:
        return None
    where = f"at {omega:.3f} rad/s" if omega else "as ω → 0"
    return f"{'beyond all bounds' if gain is None else format(gain, '.5g')} {where}"


def _seconds(gap: float | None) -> str | None:
    return None if gap is None else f"{gap:.3f} s"


def _settings(values: Mapping[str, Mapping[str, float]]) -> str | None:
    """Vehicles with the same values are named together."""
    alike = defaultdict(list)
    for vehicle, own in values.items():
        alike[", ".join(f"{key} = {value:.4g}" for key, value in own.items())].append(vehicle)
    return "; ".join(f"{listed(names)}: {text}" for text, names in alike.items()) or None


def worst_case_rows(worst: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Label and value of each figure in the `worst_case` of `Analysis.as_dict` that is defined."""
    pairs = worst["over"] == "pairs"
    where, span = ("at every vehicle", "one vehicle to the next") if pairs else _HEAD_TO_TAIL
    plant = "marginal" if worst["verdict"] == "marginal" else _ANSWERS[worst["plant_stable"]]
    found = None if worst["string_stable"] else _settings(worst["values"])
    needed = _settings(worst["gap_values"] or {})
    rows = {
        "Plant stable": plant,
        f"String stable, {where}": _ANSWERS[worst["string_stable"]],
        f"Peak speed gain, {span}": _peak(worst),
        "Found at": found,
        "Smallest string-stable time gap": _seconds(worst["smallest_stable_gap"]),
        "Needed at": None if needed == found else needed,
        "Smallest time gap among equal vehicles": _seconds(worst["smallest_gap_among_equals"]),
    }
    return [(label, value) for label, value in rows.items() if value is not None]


def analysis_rows(theory: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Label and value of each figure of the draw in `Analysis.as_dict` that is defined."""
    root, marginal = theory["rightmost_root"], theory.get("marginal")
    rows = {
        "Steady speed": f"{theory['speed']:.4g} m/s",
        "Plant stable": "marginal" if marginal else _ANSWERS[theory["plant_stable"]],
        "Rightmost root": root and f"{root[0]:+.5f}{f' ± {root[1]:.5f}j' if root[1] else ''} 1/s",
        "String stable, head to tail": _ANSWERS[theory["string_stable"]],
        "String stable, at every vehicle": _ANSWERS[theory["strictly_string_stable"]],
        "Peak speed gain, input to last vehicle": _peak(theory),
        "Gap error shrinks, head to tail": _ANSWERS[theory["gap_error_string_stable"]],
        "Peak gap-error gain, first follower to last": _peak(theory, "gap_error_"),
        "Smallest string-stable time gap": _seconds(theory["smallest_stable_gap"]),
    }
    if rsu := theory.get("rsu"):
        command = ", ".join(f"{key} = {value:.3g}" for key, value in (rsu["command"] or {}).items())
        rows["Roadside unit's command"] = command or "none"
        rows["Its reason"] = rsu["reason"]
    return [(label, value) for label, value in rows.items() if value is not None]
