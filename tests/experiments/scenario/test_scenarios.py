import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stringwise.controllers import InputError
from stringwise.experiments import builtin_scenarios, load_scenario
from stringwise.experiments.scenario.changes import parse_changes
from stringwise.experiments.scenario.lineup import line_up
from stringwise.experiments.scenario.profiles import Piecewise
from support import string


@pytest.mark.parametrize("name", builtin_scenarios())
def test_the_complete_file_reads_back_the_same(name):
    scenario = load_scenario(name)
    assert load_scenario(tomllib.loads(scenario.to_toml())).to_toml() == scenario.to_toml()


def test_set_takes_toml_values_and_bare_names():
    assignments = [
        "vehicles.0.controller=dc-cacc",
        "v2v.delay=[0.1, 0.2]",
        "vehicles.0.params.kp=.3",
    ]
    scenario = load_scenario("brake-cacc", parse_changes(assignments))
    assert (scenario.vehicles[0].law.name, scenario.vehicles[0].law.kp) == ("dc-cacc", 0.3)
    assert scenario.v2v.delay == (0.1, 0.2)
    assert "incomplete" in scenario.caveats[0]


def test_another_controller_keeps_the_parameters_that_it_shares():
    law = load_scenario("brake-dc-cacc", controller="acc").vehicles[0].law
    assert (law.name, law.time_gap) == ("acc", 0.6)
    with pytest.raises(InputError, match=r"params\.g2: unknown key"):
        load_scenario("brake-dc-cacc", {"vehicles.0.params.g2": 0.2}, controller="acc")


def test_the_leaders_lag_follows_a_change_to_its_followers():
    scenario = load_scenario(string()).changed({"vehicles.0.actuator_lag": 0.1})
    assert scenario.leader.actuator_lag == 0.1


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("duraton", 5, "duraton: unknown key. Did you mean 'duration'"),
        ("road.kind", "rign", "road.kind: unknown kind 'rign'. Did you mean 'ring'"),
        ("road.speedlimit", 3, "road.speedlimit: unknown key. Did you mean 'speed_limit'"),
        ("vehicles.0.controller", "cac", "vehicles.0.controller: unknown controller 'cac'"),
        ("vehicles.0.params.timegap", 1, "params.timegap: unknown key. Did you mean 'time_gap'"),
        ("vehicles.0.params.kp", "high", "vehicles.0.params.kp: must be a number"),
        ("vehicles.0.actuator_lag", [0.3, 0.1], "actuator_lag: a range is"),
        ("vehicles.0.share", 0.5, "vehicles.0.share: needs road.kind"),
        ("vehicles.3.count", 1, "one of its 1 entries"),
        ("leader.profile.times", [5, 1], "leader.profile.times: must rise"),
        ("leader.speed", 50, "leader.speed: exceeds road.speed_limit"),
        ("step", 0.0125, "step: SUMO counts in milliseconds"),
        ("format", 99, "Upgrade"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(key, value, message):
    with pytest.raises(InputError, match=f"^brake-cacc: .*{message}"):
        load_scenario("brake-cacc", {key: value})


@given(count=st.integers(1, 45), time_gap=st.floats(0.2, 2))
def test_a_ring_starts_on_the_fundamental_diagram(count, time_gap):
    scenario = string(count=count, params={"time_gap": time_gap}, road={"kind": "ring"})
    lineup = line_up(load_scenario(scenario))
    assert lineup.speed == pytest.approx(min((230 / count - 5) / time_gap, 30))
    assert -np.diff([car.position for car in lineup.cars]) == pytest.approx(230 / count)


@given(accelerations=st.lists(st.floats(-4, 2), min_size=1, max_size=5), lag=st.floats(0, 1))
def test_a_piecewise_leader_stops_instead_of_reversing(accelerations, lag):
    starts = [5.0 * k for k in range(len(accelerations))]
    profile = Piecewise(times=starts, accelerations=accelerations)
    times = np.arange(3000) / 100
    expected = [10.0]
    for time in times[:-1]:
        acceleration = accelerations[min(int(time // 5), len(starts) - 1)]
        expected.append(max(expected[-1] + acceleration / 100, 0.0))
    assert profile.speed(times, 10.0, 0.0) == pytest.approx(expected, abs=1e-6)
    assert profile.speed(times, 10.0, lag).min() >= 0
