"""The study's stages, and its tables as the page lays them out."""

from itertools import product
from pathlib import Path

import pandas as pd

from ....controllers.laws.fallback import CONVERGENCE
from ....coupling.settings.radio import V2v
from ...measurement.frames import where
from ...measurement.stages import part
from ...runs.simulation import Progress
from ..definition import Findings, Size, Study
from . import gains, manoeuvres, outage, setups
from .claims import claims
from .figures import figures


def compute(progress: Progress, size: Size) -> Findings:
    return (
        gains.measure_gains(part(progress, 0.0, 0.15, "Measuring gains"))
        | manoeuvres.vary_delay(part(progress, 0.15, 0.2, "Varying the delay"))
        | manoeuvres.vary_loss(size, part(progress, 0.2, 0.55, "Varying the loss"))
        | outage.measure_outage(part(progress, 0.55, 0.65, "Simulating an outage"))
        | manoeuvres.emergency_stops(size, part(progress, 0.65, 1.0, "Simulating emergency stops"))
    )


def differences_by_loss(differences: pd.DataFrame) -> pd.DataFrame:
    """With the envelope on, in columns such as "burst min_gap"."""
    rows = {}
    for measure, spec in (("amplification", ".3f"), ("min_gap", ".2f")):
        for row in where(differences, envelope=True, measure=measure).to_dict("records"):
            spread = f" ± {row['high'] - row['mean']:{spec}}" if row["runs"] > 1 else ""
            cells = rows.setdefault(row["loss"], {"loss": round(100 * row["loss"])})
            cells[f"{row['kind']} {measure}"] = f"{row['mean']:+z{spec}}{spread}".replace("-", "−")
    return pd.DataFrame(rows.values())


def worst_stops(stops: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for link, law, envelope in product(manoeuvres.STOP_LINKS, setups.LAWS, (True, False)):
        case = {"link": link, "variant": law, "envelope": envelope}
        runs = where(stops, **case)
        pairs, least = runs["collisions"], dict(runs.loc[:, ["min_gap", "min_acceleration"]].min())
        colliding = f"{sum(pairs > 0)} of {len(runs)}"
        rows.append(case | least | {"colliding": colliding, "pairs": max(pairs)})
    return pd.DataFrame(rows)


def in_words(runs: pd.DataFrame) -> pd.DataFrame:
    envelope = ["on" if on else "off" for on in runs["envelope"]]
    return runs.assign(envelope=envelope).replace({"variant": setups.LAWS})


_FACTS = {
    **vars(setups),
    **{"sines": gains, "m": manoeuvres, "outage": outage},
    **{"CONVERGENCE": CONVERGENCE, "TIMEOUT": V2v().timeout},
    **{
        "differences_by_loss": differences_by_loss,
        "worst_stops": worst_stops,
        "in_words": in_words,
    },
}
STUDY = Study("v2v", compute, Path(__file__).with_name("page.md"), claims, figures, _FACTS)
