import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stringwise.coupling.dynamics.actuation import Lag, speed_gain
from stringwise.coupling.dynamics.history import NEXT, History, Tap


@given(delays=st.lists(st.floats(0, 30), min_size=1, max_size=5), steps=st.integers(5, 60))
def test_a_steadily_rising_odometer_is_read_exactly_at_any_delay(delays, steps):
    count = len(delays)
    history, speeds = History(), np.arange(1.0, count + 1)
    history.open("distance")
    history.append(count)
    tap = Tap(np.arange(count), count, np.array(delays))
    for step in range(steps):
        history.advance()
        history.row("distance", NEXT)[:] = step * speeds
        if step >= 4:
            expected = (step - np.array(delays)) * speeds
            assert history.read("distance", tap) == pytest.approx(expected, abs=1e-7)


@given(lag=st.floats(0.001, 3), start=st.floats(-5, 5), end=st.floats(-5, 5))
def test_the_lag_is_exact_for_a_ramp(lag, start, end):
    step, initial = 0.1, 0.7
    slope = (end - start) / step
    transient = initial - start + lag * slope
    exact = end - lag * slope + transient * np.exp(-step / lag)
    area = step * ((start + end) / 2 - lag * slope) - transient * lag * np.expm1(-step / lag)
    weights = Lag(np.array([lag]), step)
    result = weights.coasting(initial, start) + weights.end_weight * end
    assert result == pytest.approx(exact, abs=1e-9)
    assert speed_gain(lag, step, start, end, result - initial) == pytest.approx(area, abs=1e-9)


def test_no_lag_passes_the_input_through():
    weights = Lag(np.zeros(1), 0.1)
    assert weights.coasting(3.0, 2.0) + weights.end_weight * 5.0 == 5.0
