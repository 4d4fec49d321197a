"""The claims on strings without adaptation: the paper's Figures 1 to 7."""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from ....theory.acc import Region
from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ..definition import Findings
from .examples import HOMOGENEOUS, MIXED, STABLE, STRICT, TYPE_I, TYPE_II, UNSTABLE, WEAK
from .gains import OMEGAS
from .regions import DELAYED, HIGH, LOW, MIDDLE, UNDELAYED

_CLOSE = Tolerance.relative(0.01)
_GROWS_UP_TO, _LEVEL_FROM = 1.6, 1.8  # s, the time gaps that the paper names
_DELAY, _LAG = "sensor_delay", "actuator_lag"


def delayed_chart(found: Findings) -> Iterator[Claim]:
    points, areas = (where(found[t], delay=DELAYED) for t in ("region-points", "region-areas"))
    yield _agreement(points)
    corollaries = [Region.TYPE_I_STABLE.label, Region.TYPE_II_STABLE.label]
    promised = points.loc[points["region"].isin(corollaries)]
    yield _holds(
        f"The two corollaries are sufficient: all {len(promised)} points in them are stable",
        lambda source: all(promised[f"{source}_stable"]),
    )
    doubted = where(points, region=Region.TYPE_II_UNSTABLE.label)
    yield _holds(
        f"All of Type II instability is unstable (SUMO finds {sum(doubted['sumo_stable'])} of its "
        f"{len(doubted)} points stable)",
        lambda source: not any(doubted[f"{source}_stable"]),
    ).unlike_the_paper("only-sufficient")
    yield _holds(
        "Raising either gain can first stabilise the string and then destabilise it",
        lambda source: _turns(points, "ks", source) and _turns(points, "kv", source),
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


def undelayed_chart(found: Findings) -> Iterator[Claim]:
    points, areas = (where(found[t], delay=UNDELAYED) for t in ("region-points", "region-areas"))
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


def delay_and_lag(found: Findings) -> Iterator[Claim]:
    points = found["delay-and-lag"]

    def rises(omega: float, along: str, source: str) -> np.ndarray:
        """Whether each step along one axis raises the gain; a row for each value of the other."""
        other = _DELAY if along == _LAG else _LAG
        return np.diff(where(points, omega=omega).pivot(index=other, columns=along)[source]) > 0

    yield _holds(
        f"At {LOW:g} rad/s, both delay and lag raise the gain",
        lambda source: rises(LOW, _DELAY, source).all() and rises(LOW, _LAG, source).all(),
    )
    yield _holds(
        f"At {MIDDLE:g} rad/s, delay raises the gain; lag first raises and then lowers it",
        lambda source: (
            rises(MIDDLE, _DELAY, source).all()
            and rises(MIDDLE, _LAG, source)[:, 0].all()
            and not rises(MIDDLE, _LAG, source)[:, -1].any()
        ),
    )
    yield _holds(
        f"At {HIGH:g} rad/s, a lag beyond {min(points[_LAG]):g} s lowers the gain",
        lambda source: not rises(HIGH, _LAG, source).any(),
    )
    yield _holds(
        f"At {HIGH:g} rad/s, delay always raises the gain",
        lambda source: rises(HIGH, _DELAY, source).all(),
    ).unlike_the_paper("the-bound" if rises(HIGH, _DELAY, "bound").all() else "")
    statement = f"The root of (19) is an upper bound on the gain, at all {len(points)} points"
    yield Claim(statement, True, all(points["theory"] <= points["bound"]))
    yield worst_gain("Gain over delay and lag", points)


def homogeneous(found: Findings) -> Iterator[Claim]:
    singles = found["single-vehicles"]
    for row in singles.to_dict("records"):
        statement = f"The string with ks = {row['ks']:g} and kv = {row['kv']:g} is stable"
        yield Claim(statement, theory=row["theory_stable"], sumo=row["sumo_stable"])
    cars = (HOMOGENEOUS[name][0] for name in (TYPE_I, TYPE_II))
    slow, fast = (one_row(singles, ks=car.ks, kv=car.kv) for car in cars)
    for row in (slow, fast):
        statement = f"One vehicle's largest gain, with ks = {row['ks']:g} and kv = {row['kv']:g}"
        yield Claim.of(statement, row, _CLOSE, number_format=".4f")
        omegas = {"theory": row["theory_omega"], "sumo": row["sumo_omega"]}
        yield Claim.of("The frequency of that peak", omegas, _CLOSE, "rad/s", ".3f")
    for name, word, sign in ((STABLE, "shrinks", -1), (TYPE_I, "grows", 1), (TYPE_II, "grows", 1)):
        errors = _sizes(found, name, "gap_error")[1:]
        yield Claim(
            f"Along the {name} string the gap error {word} (its RMS goes from {errors[0]:.2f} to "
            f"{errors[-1]:.2f} m)",
            True,
            sumo=all(sign * np.diff(errors) > 0),
            known_difference="little-energy" if name == TYPE_II and not fast["sumo_stable"] else "",
        )
    leader, first, *_, last = _sizes(found, TYPE_II, "peak_acceleration")
    yield Claim(
        f"Along the {TYPE_II} string the acceleration rings: its peak grows from the leader's "
        f"{leader:.2f} to {last:.2f} m/s²",
        True,
        sumo=leader < first < last,
    )
    yield _holds(
        f"Type II instability oscillates faster than Type I: its period is "
        f"{2 * np.pi / fast['sumo_omega']:.1f} s against {2 * np.pi / slow['sumo_omega']:.1f} s",
        lambda source: fast[f"{source}_omega"] > slow[f"{source}_omega"],
    )
    top = where(found["gains"], omega=max(OMEGAS)).query(f"string in {[TYPE_I, TYPE_II]}")
    statement = f"Both unstable strings damp a high frequency, here {max(OMEGAS):g} rad/s"
    yield _holds(statement, lambda source: all(top[source] < 1))


def mixed(found: Findings) -> Iterator[Claim]:
    for figure, name in enumerate(MIXED, start=5):
        peaks = where(found["mixed-peaks"], string=name)
        theory, sumo = _kind(peaks, "theory"), _kind(peaks, "sumo")
        yield Claim(f"Our string for Figure {figure}", theory=theory, sumo=sumo)
    speed, error = (_sizes(found, STRICT, signal) for signal in ("speed", "gap_error"))
    statement = "In Figure 5, speed and gap error shrink from each vehicle to the next"
    yield Claim(statement, True, sumo=all(np.diff(speed) < 0) and all(np.diff(error[1:]) < 0))
    for figure, name, what, holds in (
        (6, WEAK, "follower 2 amplifies, but the tail's gap error is below the head's", np.less),
        (7, UNSTABLE, "the gap error grows from head to tail", np.greater),
    ):
        _, first, second, last = _sizes(found, name, "gap_error")
        statement = f"In Figure {figure}, {what}: {first:.2f}, {second:.2f} and {last:.2f} m"
        yield Claim(statement, True, sumo=second > first and holds(last, first))


def worst_gain(subject: str, points: pd.DataFrame) -> Claim:
    statement = f"{subject}: the worst of {len(points)} points"
    return Claim.of(statement, furthest(points), _CLOSE, number_format=".4f")


def _holds(statement: str, test: Callable[[str], bool | np.bool_]) -> Claim:
    """What the paper affirms, put to the same test in theory and in SUMO."""
    return Claim(statement, True, bool(test("theory")), bool(test("sumo")))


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


def _sizes(found: Findings, name: str, signal: str) -> np.ndarray:
    """By vehicle, from the leader on."""
    return where(found["example-vehicles"], string=name)[signal].to_numpy()
