"""The public measurements of a law, against the closed forms."""

import numpy as np
import pytest

from stringwise.controllers import InputError
from stringwise.experiments import measure_gains, measure_smallest_gap
from stringwise.theory import cacc
from support import PAPER_GAINS, string


def test_each_followers_gain_is_the_closed_forms():
    gains = measure_gains(string(params={"time_gap": 0.4}), [0.3, 0.658])
    assert gains[["vehicle", "omega"]].to_numpy().tolist() == [
        [vehicle, omega] for omega in (0.3, 0.658) for vehicle in ("v1", "v2")
    ]
    law = {"time_gap": 0.4, "actuator_lag": 0.3, "v2v_delay": 0.1, **PAPER_GAINS}
    expected = np.abs(cacc.transfer(gains.omega.to_numpy(), **law))
    assert gains.theory.tolist() == pytest.approx(expected, rel=1e-6)
    assert gains.sumo.tolist() == pytest.approx(expected, rel=0.002)


def test_an_unstable_law_has_no_measured_gain():
    gains = measure_gains(string("acc", 1, params={"ks": 2, "kv": 0, "time_gap": 0.3}), [0.5])
    assert gains.sumo.isna().all()


def test_the_smallest_gap_is_the_closed_forms():
    found = measure_smallest_gap(string(count=1), 0.3, 1.0)
    assert found.high - found.low < 0.001
    assert found.middle == pytest.approx(0.571, abs=0.004)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measure_gains("ring-cacc"), "needs a leader"),
        (lambda: measure_gains(string(), [0]), "frequencies from 0.01 to 10 rad/s"),
        (lambda: measure_smallest_gap(string("ovm")), "no law has a time_gap"),
        (lambda: measure_smallest_gap(string(), 2, 1), "0 < low < high"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
