import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from stringwise.controllers import Cacc, DelayCompensatingCacc
from stringwise.controllers.linear.steady import Steady, equilibrium, probe


@given(speed=st.floats(0, 40), time_gap=st.floats(0.1, 3), part=st.floats(0, 1))
def test_both_laws_settle_at_the_standstill_distance_plus_the_time_gap(speed, time_gap, part):
    for law in (
        Cacc(time_gap=time_gap),
        DelayCompensatingCacc(time_gap=time_gap, g2=part * time_gap),
    ):
        assert equilibrium(law, Steady(speed)).gap == pytest.approx(1 + time_gap * speed)


def test_without_a_link_the_gap_widens_but_never_shrinks():
    unlinked = Steady(20, link=0.0)
    assert equilibrium(Cacc(), unlinked).gap == pytest.approx(1 + 1.2 * 20)
    assert equilibrium(Cacc(time_gap=2), unlinked).gap == pytest.approx(1 + 2 * 20)


def test_the_command_is_equation_8():
    law = DelayCompensatingCacc(time_gap=0.6, g2=0.1, kd2=0.3)
    offsets = {
        "gap": 2.0,
        "predecessor_speed": 1.0,
        "acceleration": 0.4,
        "predecessor_acceleration": -0.5,
        "jerk": 0.2,
        "predecessor_command": -0.7,
    }
    result, reads = probe(law, Steady(20, gap=13), {k: np.array([v]) for k, v in offsets.items()})
    expected = 0.2 * 2 + 0.7 * (1 - 0.5 * 0.4) + 0.3 * (-0.5 - 0.4 - 0.5 * 0.2) - 0.7
    assert result.acceleration == pytest.approx(expected)
    assert result.smoothing == pytest.approx(0.5)
    assert {delay for signal, delay in reads if signal.startswith("predecessor")} == {0.1}


def test_g2_cannot_exceed_the_time_gap():
    with pytest.raises(ValidationError, match="Lower g2"):
        DelayCompensatingCacc(time_gap=0.2, g2=0.3)


def test_incomplete_compensation_is_pointed_out():
    assert "incomplete" in DelayCompensatingCacc(g2=0.1).caveats(v2v_delay=0.2)[0]
    assert DelayCompensatingCacc(g2=0.2).caveats(v2v_delay=0.2) == []
