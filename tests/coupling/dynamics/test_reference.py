"""Generated strings in SUMO, against an integration that shares no code with the coupling."""

import numpy as np
import pytest

import generated_strings
import reference_string
from generated_strings import STEP
from stringwise.controllers import Controller
from stringwise.experiments.measurement.step_error import step_errors
from support import sample


@pytest.fixture(scope="module")
def strings():
    return generated_strings.plant_stable_strings(sample(60, 500))


@pytest.fixture(scope="module")
def errors(strings):
    table = generated_strings.errors(strings, (STEP, STEP / 2))
    return [table.loc[table.step == step].set_index("seed") for step in (STEP, STEP / 2)]


def test_each_string_is_close_to_the_reference_or_says_that_its_step_is_too_coarse(strings, errors):
    says_so = np.array([each.too_coarse for each in step_errors(strings)])
    assert list(errors[0].index[~(errors[0].close | says_so)]) == []
    assert says_so.mean() <= 0.1


@pytest.mark.parametrize("quantity", ["speed", "gap"])
def test_half_the_step_has_about_a_quarter_of_the_error(errors, quantity):
    usual, finer = (table[quantity].median() for table in errors)
    assert 3 < usual / finer < 5


def test_the_reference_has_the_gain_of_the_closed_form():
    class Spring(Controller):
        name = "spring"

        def law(self, read):
            speed = read("speed")
            return 0.3 * (read("gap") - 1.5 * speed) + 0.6 * (read("predecessor_speed") - speed)

    lag, dead_time, sensor_delay, omega = 0.3, 0.07, 0.12, 1.2
    stints = [reference_string.Stint(Spring(), (), sensor_delay)]
    car = reference_string.Car(30.0, stints, lag, dead_time, 0.0, -9.0, 3.0)
    sine = {"kind": "sine", "amplitude": 0.5, "omega": omega, "start": 0.0}
    string = reference_string.String(20.0, sine, 0.0, 0.0, 40.0, [car])
    ((speeds, _),) = reference_string.integrate([string], 30.0, 0.01)
    s = 1j * omega
    plant = s**2 * (lag * s + 1) * np.exp(s * (dead_time + sensor_delay))
    expected = abs((0.6 * s + 0.3) / (plant + (0.6 + 0.45) * s + 0.3))
    assert np.ptp(speeds[-600:, 1]) == pytest.approx(expected, rel=5e-4)
