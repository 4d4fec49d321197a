"""The recommended gains for each pair of delays, put to the test in SUMO."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ....theory.guided import recommend_gains
from ...measurement.probing import measure
from ...measurement.stages import part
from ...measurement.verdicts import Verdict
from ...runs.simulation import Progress
from ..definition import Findings
from .modes import free_modes
from .setups import DELAY_PAIRS, UNDELAYED, Point, departures, scenario_of

AROUND = 8  # trials on the circle that the margin draws around the gains


def check_recommendations(progress: Progress) -> Findings:
    """A row for each pair. SUMO's trials are the gains themselves and those around them."""
    offsets = np.append(0, np.exp(2j * np.pi * np.arange(AROUND) / AROUND))
    rows, trials = [], []
    for pair in (UNDELAYED, *DELAY_PAIRS):
        found = recommend_gains(**asdict(pair))
        assert found.backward_gain is not None
        assert found.cruise_gain is not None
        places = complex(found.backward_gain, found.cruise_gain) + found.margin * offsets
        trials += [scenario_of(Point(pair, z.real, z.imag)) for z in places.tolist()]
        rows.append(asdict(pair) | asdict(found))
    verdicts = [result.verdict for result in measure(trials, part(progress, 0.0, 0.85))]
    stable = np.reshape(verdicts, (len(rows), -1)) == Verdict.STRING_STABLE
    centres = departures(trials[:: len(offsets)], part(progress, 0.85, 1.0))
    table = pd.DataFrame(rows).drop(columns="reason")
    table["sumo_decay_rate"] = [-free_modes(speeds)[0].real for speeds in centres]
    table["trials"], table["string_stable_trials"] = len(offsets), stable.sum(axis=1)
    return {"recommendations": table}
