"""The claims on strings without adaptation: the paper's Figures 1 to 7."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ....theory.acc import Region
from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from .examples import HOMOGENEOUS, STABLE, STRICT, TYPE_I, TYPE_II, UNSTABLE, WEAK, Examples
from .gains import OMEGAS
from .published import REFERENCE_PEAKS, REFERENCE_REGIONS
from .regions import DELAYED, HIGH, LOW, MIDDLE, UNDELAYED, Regions

GAIN_TOLERANCE = Tolerance.relative(0.01)

_SOURCES = ("theory", "sumo")
_GROWS_UP_TO, _LEVEL_FROM = 1.6, 1.8  # s, the time gaps that the paper names


def delayed_chart(regions: Regions) -> Iterator[Claim]:
    points, areas = where(regions.points, delay=DELAYED), where(regions.areas, delay=DELAYED)
    yield _agreement(points)
    promised = points.loc[points["region"].str.endswith(" stable")]
    yield Claim(
        f"The two corollaries are sufficient: all {len(promised)} points in them are stable",
        True,
        **_both(all(promised[f"{source}_stable"]) for source in _SOURCES),
    )
    doubted = where(points, region=Region.TYPE_II_UNSTABLE.label)
    yield Claim(
        f"All of Type II instability is unstable (SUMO finds {sum(doubted['sumo_stable'])} of its "
        f"{len(doubted)} points stable)",
        True,
        **_both(not any(doubted[f"{source}_stable"]) for source in _SOURCES),
        known_difference=paper_only(
            any(doubted["theory_stable"]) == any(doubted["sumo_stable"]),
            "The corollaries come from an upper bound on the gain. Failing them means only that "
            "stability is not guaranteed.",
        ),
    )
    yield Claim(
        "Raising either gain can first stabilise the string and then destabilise it",
        True,
        **_both(all(_turns(points, gain, source) for gain in ("ks", "kv")) for source in _SOURCES),
    )
    short, longer = (one_row(areas, time_gap=gap) for gap in (1.0, _GROWS_UP_TO))
    yield Claim(
        f"At a 1 s gap, Type I stability needs a high kv, from {short['type_i_smallest_kv']:.1f} "
        f"1/s, and a low ks, up to {short['type_i_largest_ks']:.1f} 1/s²",
        True,
        short["type_i_smallest_kv"] > longer["type_i_smallest_kv"]
        and short["type_i_largest_ks"] < longer["type_i_largest_ks"],
    )
    sizes = areas.set_index("time_gap").loc[:, ["type_i_stable", "type_ii_stable"]]
    yield Claim(
        f"Both stable regions grow with the time gap up to {_GROWS_UP_TO:g} s, and no further "
        f"from {_LEVEL_FROM:g} s",
        True,
        (np.diff(sizes.loc[:_GROWS_UP_TO], axis=0) > 0).all()
        and (np.diff(sizes.loc[_LEVEL_FROM:], axis=0) <= 0).all(),
    )


def undelayed_chart(regions: Regions) -> Iterator[Claim]:
    points, areas = where(regions.points, delay=UNDELAYED), where(regions.areas, delay=UNDELAYED)
    yield _agreement(points)
    yield Claim(
        "There are no Type II regions, and a longer gap always enlarges the stable one",
        True,
        not any(areas["type_ii_stable"] + areas["type_ii_unstable"])
        and all(np.diff(areas["exactly_stable"]) > 0),
    )
    verdicts = points.pivot(index="kv", columns="ks", values="sumo_stable").to_numpy(int)
    yield Claim(
        "Raising a gain never destabilises the string",
        True,
        not any(areas["reversals"]),
        all(np.diff(verdicts, axis=axis).min() >= 0 for axis in (0, 1)),
    )


def delay_and_lag(regions: Regions) -> Iterator[Claim]:
    points = regions.contour_points

    def rises(omega: float, source: str, along: str) -> np.ndarray:
        """Whether each step along one axis raises the gain; a row for each value of the other."""
        other = "sensor_delay" if along == "actuator_lag" else "actuator_lag"
        table = where(points, omega=omega).pivot(index=other, columns=along, values=source)
        return np.diff(table.to_numpy()) > 0

    sources = ("bound", "theory", "sumo")
    delay = {w: {s: rises(w, s, "sensor_delay") for s in sources} for w in (LOW, MIDDLE, HIGH)}
    lag = {w: {s: rises(w, s, "actuator_lag") for s in sources} for w in (LOW, MIDDLE, HIGH)}
    yield Claim(
        f"At {LOW:g} rad/s, both delay and lag raise the gain",
        True,
        **_both(delay[LOW][s].all() and lag[LOW][s].all() for s in _SOURCES),
    )
    yield Claim(
        f"At {MIDDLE:g} rad/s, delay raises the gain; lag first raises and then lowers it",
        True,
        **_both(
            delay[MIDDLE][s].all()
            and lag[MIDDLE][s][:, 0].all()
            and not lag[MIDDLE][s][:, -1].any()
            for s in _SOURCES
        ),
    )
    yield Claim(
        f"At {HIGH:g} rad/s, a lag beyond {min(points['actuator_lag']):g} s lowers the gain",
        True,
        **_both(not lag[HIGH][s].any() for s in _SOURCES),
    )
    high = delay[HIGH]
    yield Claim(
        f"At {HIGH:g} rad/s, delay always raises the gain",
        True,
        **_both(high[s].all() for s in _SOURCES),
        known_difference=paper_only(
            high["bound"].all() and high["theory"].all() == high["sumo"].all(),
            "That holds for the bound (19), which the paper plots. At a long lag, the gain itself "
            "falls slightly with the delay.",
        ),
    )
    yield Claim(
        f"The root of (19) is an upper bound on the gain, at all {len(points)} points",
        True,
        all(points["theory"] <= points["bound"]),
    )
    worst = furthest(points, "sumo", "theory")
    yield Claim(
        f"Gain over delay and lag: the worst of {len(points)} points",
        theory=worst["theory"],
        sumo=worst["sumo"],
        tolerance=GAIN_TOLERANCE,
        number_format=".4f",
    )


def homogeneous(examples: Examples) -> Iterator[Claim]:
    for (ks, kv), (region, stable) in REFERENCE_REGIONS.items():
        point, name = one_row(examples.points, ks=ks, kv=kv), f"ks = {ks:g} and kv = {kv:g}"
        yield Claim(f"The region of {name}", theory=point["region"], reference=region)
        verdicts = point["theory_stable"], point["sumo_stable"]
        yield Claim(f"The string with {name} is stable", None, *verdicts, reference=stable)
    for (ks, kv), (gain, omega) in REFERENCE_PEAKS.items():
        point, name = one_row(examples.points, ks=ks, kv=kv), f"ks = {ks:g} and kv = {kv:g}"
        for statement, column, reference, unit, spec in (
            (f"One vehicle's largest gain, with {name}", "", gain, "", ".4f"),
            ("The frequency of that peak", "_omega", omega, "rad/s", ".3f"),
        ):
            yield Claim(
                statement,
                theory=point[f"theory{column}"],
                sumo=point[f"sumo{column}"],
                tolerance=GAIN_TOLERANCE,
                unit=unit,
                reference=reference,
                number_format=spec,
            )
    errors = {name: _sizes(examples, name, "gap_error")[1:] for name in HOMOGENEOUS}
    for name, word, sign in ((STABLE, "shrinks", -1), (TYPE_I, "grows", 1), (TYPE_II, "grows", 1)):
        first, *_, last = errors[name]
        point = one_row(examples.points, ks=HOMOGENEOUS[name][0].ks, kv=HOMOGENEOUS[name][0].kv)
        yield Claim(
            f"Along the {name} string the gap error {word} (its RMS goes from {first:.2f} to "
            f"{last:.2f} m)",
            True,
            sumo=all(sign * np.diff(errors[name]) > 0),
            known_difference=paper_only(
                name == TYPE_II and not point["sumo_stable"],
                f"The string is unstable, but by at most {100 * (point['sumo'] - 1):.0f} % a "
                f"vehicle, near {point['sumo_omega']:.1f} rad/s. Our manoeuvre has little energy "
                "there, and the slower part that dominates it is damped. The paper's text gives "
                "neither its gains nor its manoeuvre.",
            ),
        )
    leader, first, *_, last = _sizes(examples, TYPE_II, "peak_acceleration")
    yield Claim(
        f"Along the {TYPE_II} string the acceleration rings: its peak grows from the leader's "
        f"{leader:.2f} to {last:.2f} m/s²",
        True,
        sumo=leader < first < last,
    )
    slow, fast = (one_row(examples.points, ks=ks, kv=kv) for ks, kv in REFERENCE_PEAKS)
    yield Claim(
        f"Type II instability oscillates faster than Type I: its period is "
        f"{2 * np.pi / fast['sumo_omega']:.1f} s against {2 * np.pi / slow['sumo_omega']:.1f} s",
        True,
        **_both(fast[f"{source}_omega"] > slow[f"{source}_omega"] for source in _SOURCES),
    )
    top = where(examples.gains, omega=max(OMEGAS)).query(f"string in {[TYPE_I, TYPE_II]}")
    yield Claim(
        f"Both unstable strings damp a high frequency, here {max(OMEGAS):g} rad/s",
        True,
        **_both(all(top[source] < 1) for source in _SOURCES),
    )


def mixed(examples: Examples) -> Iterator[Claim]:
    for figure, name in enumerate((STRICT, WEAK, UNSTABLE), start=5):
        peaks = where(examples.peaks, string=name)
        yield Claim(
            f"The string of Figure {figure}",
            name,
            **_both(_kind(peaks, source) for source in _SOURCES),
        )
    speed, error = (_sizes(examples, STRICT, signal) for signal in ("speed", "gap_error"))
    yield Claim(
        "In Figure 5, speed and gap error shrink from each vehicle to the next",
        True,
        sumo=all(np.diff(speed) < 0) and all(np.diff(error[1:]) < 0),
    )
    for figure, name, what, holds in (
        (6, WEAK, "follower 2 amplifies, but the tail's gap error is below the head's", np.less),
        (7, UNSTABLE, "the gap error grows from head to tail", np.greater),
    ):
        _, first, second, last = _sizes(examples, name, "gap_error")
        yield Claim(
            f"In Figure {figure}, {what}: {first:.2f}, {second:.2f} and {last:.2f} m",
            True,
            sumo=second > first and holds(last, first),
        )


def paper_only(applies: bool | np.bool_, note: str) -> str:
    """A note on the paper must not excuse any other difference."""
    return note if applies else ""


def _both(values: Iterable[Any]) -> dict[str, Any]:
    """A claim's arguments, from a value for each of `_SOURCES`."""
    return dict(zip(_SOURCES, values, strict=True))


def _agreement(points: pd.DataFrame) -> Claim:
    inner = where(points, near_boundary=False)
    return Claim(
        "SUMO gives the exact verdict at every point that is not next to the boundary; in all, at "
        f"{sum(points['sumo_stable'] == points['theory_stable'])} of {len(points)}",
        theory=len(inner),
        sumo=sum(inner["sumo_stable"] == inner["theory_stable"]),
        unit="points",
    )


def _turns(points: pd.DataFrame, gain: str, source: str) -> bool:
    """Whether some line along this gain goes from unstable to stable and back."""
    lines = points.sort_values(gain).groupby("kv" if gain == "ks" else "ks")[f"{source}_stable"]
    return any([each for each, _ in groupby(line)] == [False, True, False] for _, line in lines)


def _kind(peaks: pd.DataFrame, source: str) -> str:
    if all(peaks[f"{source}_stable"]):
        return STRICT
    return WEAK if one_row(peaks, source=1, target=3)[f"{source}_stable"] else UNSTABLE


def _sizes(examples: Examples, name: str, signal: str) -> np.ndarray:
    """By vehicle, from the leader on."""
    return where(examples.vehicles, string=name)[signal].to_numpy()
