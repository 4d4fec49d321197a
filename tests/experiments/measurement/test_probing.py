"""A string's measurement does not depend on when its neighbours in the pack are judged."""

import numpy as np
import pytest

from stringwise.experiments import analyze, load_scenario
from stringwise.experiments.measurement.probing import measure
from stringwise.experiments.measurement.verdicts import Verdict
from support import guided_pair


def test_strings_that_settle_at_different_times_leave_without_disturbing_the_others():
    gains = [(0.5, 0.5), (-0.5, 0.08), (-1.2, 0.2), (-0.7, 0.2)]
    pairs = [load_scenario(guided_pair(0, 0, *own) | {"step": 0.2}) for own in gains]
    quick, slow, growing, ringing = map(analyze, pairs)
    assert (
        quick.rightmost_root.real < -0.15 < slow.rightmost_root.real < ringing.rightmost_root.real
    )
    assert growing.rightmost_root.real > 0

    found = measure(pairs)
    assert found[2].verdict == Verdict.UNSTABLE
    assert np.isnan(found[2].peak_gain)
    peaks = [found[index].peak_gain for index in (0, 1, 3)]
    assert peaks == pytest.approx([each.peak_gain for each in (quick, slow, ringing)], rel=0.01)
    assert measure(pairs[3:]) == found[3:]
