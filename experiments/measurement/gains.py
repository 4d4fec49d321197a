"""A string's gains in SUMO, from a leader whose speed is a sine."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ...controllers import InputError
from ...controllers.base import Array
from ...coupling.dynamics.vehicles import Mode
from ..prediction.analysis import analyze
from ..runs.simulation import Progress, Setup, Simulation
from ..runs.tables import phasors
from ..scenario import Scenario, ScenarioLike, load_scenario
from .probing import undisturbed
from .signals import SignalSink, record
from .stages import part

Key = TypeVar("Key", bound=Hashable)

_OMEGAS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.6, 2.0)  # rad/s
_SETTLED = 0.005  # by which the amplitudes of a run's last two quarters may differ
_MOST_VEHICLES = 2000  # in one simulation
_OVERRULED = {
    Mode.CRUISE: "cruise control overruled the law",
    Mode.GUARD: "the distance guard overruled the law",
    Mode.SATURATED: "an acceleration limit overruled the law",
}


def sine_runs(
    strings: Mapping[Key, Scenario],
    omegas: Sequence[float],
    amplitude: float,
    signals: Sequence[str] = ("speed",),
    progress: Progress | None = None,
) -> dict[tuple[Key, float], dict[str, pd.DataFrame]]:
    """Each string at each frequency, as `record` gives it. The sine is the leader's profile."""
    cases = list(product(strings, omegas))
    sine = {"kind": "sine", "amplitude": amplitude}
    scenarios = [
        strings[name].changed({"leader.profile": sine | {"omega": w}}) for name, w in cases
    ]
    return dict(zip(cases, record(scenarios, signals, progress), strict=True))


def amplitudes(table: pd.DataFrame, omega: float, start: float, end: float | None = None) -> Array:
    """Of each vehicle in a `by_time` table, from `start` on; NaN for one that lacks the signal."""
    steady = table.loc[round(start, 9) : end]
    known = steady.notna().all().to_numpy()
    sizes = np.abs(phasors(steady.index.to_numpy(float), steady.fillna(0.0).to_numpy(float), omega))
    return np.where(known, sizes, np.nan)


def measure_gains(
    scenario: ScenarioLike,
    omegas: Sequence[float] = _OMEGAS,
    *,
    amplitude: float = 0.05,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The speed gain of each follower over the vehicle ahead, at each frequency in rad/s.

    The columns are `vehicle`, `omega`, `theory`, `sumo` and `problem`. `theory` is NaN where there
    is no prediction. `sumo` is NaN where the oscillation did not settle, as under an unstable law,
    or where the law did not decide the motion; `problem` then says which.
    """
    scenario, omegas = load_scenario(scenario), list(map(float, omegas))
    if scenario.leader is None:
        raise scenario.error("road.kind", "a gain needs a leader. Use a straight road.")
    fastest = 1.0 / scenario.step
    if not omegas or not all(0.01 <= omega <= fastest for omega in omegas):
        raise InputError(f"omegas: give frequencies from 0.01 to {fastest:g} rad/s, not {omegas}.")
    quarter = round(max(60.0 + 2.5 * scenario.followers, 2 * np.pi / min(omegas)))
    steady = undisturbed(scenario, 4.0 * quarter, amplitude)
    string, rows = analyze(steady).string, []
    for omega, run in _side_by_side(steady, list(dict.fromkeys(omegas)), amplitude, progress):
        earlier, sizes = _fundamentals(run["speed"], omega, quarter)
        predicted = np.abs(string.response(omega)[:, 0]) if string else np.nan * sizes
        # Within a limit cycle, or at a limit of acceleration, the swing is not the sine's.
        swing = np.ptp(run["speed"].loc[3.0 * quarter :].to_numpy(), axis=0) / 2
        settled = (np.abs(earlier - sizes) < _SETTLED * sizes) & (swing < 1.5 * sizes)
        problems = _problems(run, 2.0 * quarter, settled[1:] & settled[:-1])
        with np.errstate(invalid="ignore", divide="ignore"):
            gains = {"theory": predicted[1:] / predicted[:-1], "sumo": sizes[1:] / sizes[:-1]}
        gains |= {"sumo": np.where(problems == "", gains["sumo"], np.nan), "problem": problems}
        rows.append(pd.DataFrame({"vehicle": run["speed"].columns[1:], "omega": omega, **gains}))
    return pd.concat(rows, ignore_index=True)


def _side_by_side(
    steady: Scenario, omegas: Sequence[float], amplitude: float, progress: Progress | None
) -> Iterator[tuple[float, dict[str, pd.DataFrame]]]:
    """As `sine_runs`, but SUMO's models share a simulation too: undisturbed, they draw no lots."""
    sine = {"kind": "sine", "amplitude": amplitude}
    size = max(_MOST_VEHICLES // (steady.followers + 1), 1)
    for first in range(0, len(omegas), size):
        pack, sink = omegas[first : first + size], SignalSink(("speed", "gap", "mode"))
        strings = [steady.changed({"leader.profile": sine | {"omega": w}}) for w in pack]
        stage = part(progress, first / len(omegas), (first + len(pack)) / len(omegas))
        with TemporaryDirectory(prefix="stringwise-") as folder:
            simulation = Simulation(
                strings, Path(folder), Setup("libsumo", ["--no-warnings"], stage)
            )
            simulation.run([sink], metrics=False)
        names, times = [f"v{n}" for n in range(steady.followers + 1)], np.concatenate(sink.times)
        for omega, prefix in zip(pack, simulation.prefixes, strict=True):
            own = [sink.columns[prefix + name] for name in names]
            tables = {key: np.vstack([c[:, own] for c in cut]) for key, cut in sink.chunks.items()}
            yield omega, {key: pd.DataFrame(table, times, names) for key, table in tables.items()}


def _fundamentals(speeds: pd.DataFrame, omega: float, span: float) -> Array:
    """Each vehicle's amplitude in the last two stretches of whole periods that fit into `span`.

    Over parts of a period, the harmonics of a nonlinear law would leak into it.
    """
    times, period = speeds.index.to_numpy(float), 2 * np.pi / omega
    length = max(span // period, 1) * period
    count = round(length / (times[1] - times[0]))
    grid = times[-1] - length * np.linspace(2.0, 0.0, 2 * count, endpoint=False).reshape(2, count)
    values = CubicSpline(times, speeds.to_numpy(float))(grid)
    means = values.mean(axis=1)
    values -= means[0] + (means[1] - means[0]) * (grid - grid[0].mean())[..., None] / length
    return 2 * np.abs(np.mean(values * np.exp(-1j * omega * grid)[..., None], axis=1))


def _problems(run: Mapping[str, pd.DataFrame], start: float, settled: np.ndarray) -> np.ndarray:
    """For each follower, why it has no gain; empty if it has one."""
    modes, gaps = (run[signal].loc[start:].to_numpy()[:, 1:] for signal in ("mode", "gap"))
    found = {"vehicles collided": (gaps < 0).any(axis=0)}
    found |= {text: (modes == mode).any(axis=0) for mode, text in _OVERRULED.items()}
    found["the oscillation did not settle"] = ~settled
    return np.select(list(found.values()), list(found), "")
