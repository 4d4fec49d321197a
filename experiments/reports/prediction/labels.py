"""A prediction in words, for the terminal and for reports."""

from collections.abc import Mapping
from typing import Any


def analysis_rows(theory: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Label and value of each figure in `Analysis.as_dict` that is defined."""

    def verdict(name: str) -> str | None:
        return None if theory[name] is None else "yes" if theory[name] else "no"

    def peak(prefix: str) -> str | None:
        gain, omega = theory[f"{prefix}peak_gain"], theory[f"{prefix}peak_omega"]
        if omega is None:
            return None
        where = f"at {omega:.3f} rad/s" if omega else "as ω → 0"
        return f"{'beyond all bounds' if gain is None else format(gain, '.5g')} {where}"

    root, gap = theory["rightmost_root"], theory["smallest_stable_gap"]
    rows = {
        "Steady speed": f"{theory['speed']:.4g} m/s",
        "Plant stable": verdict("plant_stable"),
        "Rightmost root": root and f"{root[0]:+.5f}{f' ± {root[1]:.5f}j' if root[1] else ''} 1/s",
        "String stable, head to tail": verdict("string_stable"),
        "String stable, at every vehicle": verdict("strictly_string_stable"),
        "Peak speed gain, input to last vehicle": peak(""),
        "Gap error shrinks, head to tail": verdict("gap_error_string_stable"),
        "Peak gap-error gain, first follower to last": peak("gap_error_"),
        "Smallest string-stable time gap": None if gap is None else f"{gap:.3f} s",
    }
    if rsu := theory.get("rsu"):
        command = ", ".join(f"{key} = {value:.3g}" for key, value in (rsu["command"] or {}).items())
        rows["Roadside unit's command"] = command or "none"
        rows["Its reason"] = rsu["reason"]
    return [(label, value) for label, value in rows.items() if value is not None]
