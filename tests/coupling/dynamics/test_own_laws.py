"""Laws, radios and leaders unlike the built-in ones, against values from separate calculations."""

import numpy as np
import pytest

import support
from stringwise.controllers import Command, Controller, ControllerError, VehicleDefaults
from stringwise.experiments import analyze, load_scenario, measure_smallest_gap, simulate
from stringwise.experiments.runs.tables import by_time
from support import sine_leader


def one(tables, changes=None):
    return simulate([load_scenario(tables, changes)])[0]


def steps(times, accelerations, speed=20):
    profile = {"kind": "piecewise", "times": times, "accelerations": accelerations}
    return {"speed": speed, "profile": profile}


def gain(*arguments):
    return abs(support.gain(*arguments))


def closing(read):
    return read("predecessor_speed") - read("speed")


class Butterworth(Controller):
    name = "butterworth"
    states = ("rate", "slope")
    vehicle = VehicleDefaults(actuator_lag=0.3, connected=True)
    corner: float = 15.7

    def law(self, read):
        rate, slope = map(read.state, self.states)
        pull = self.corner * (closing(read) - read("acceleration") - rate) - 1.414 * slope
        demand = 0.2 * (read("gap") - 2 - read("speed")) + 0.7 * rate + read("predecessor_command")
        return Command(demand, 1.0, {"rate": slope, "slope": self.corner * pull})


class Filtering(Controller):
    name = "filtering"
    states = ("closing",)

    def law(self, read):
        filtered = read.state("closing")
        demand = 0.2 * (read("gap") - 2 - 1.5 * read("speed")) + 0.8 * filtered
        return Command(demand, rates={"closing": 5 * (closing(read) - filtered)})


@pytest.mark.parametrize("corner", [15.7, 100.0, 3000.0])
def test_coupled_states_stay_stable_however_fast_they_are(corner):
    group = {"controller": Butterworth(corner=corner), "count": 4}
    metrics = one({"duration": 60, "leader": steps([5, 10], [-1, 0]), "vehicles": [group]}).metrics
    assert (metrics["collisions"], metrics["min_gap"]) == (0, pytest.approx(17.0, abs=0.01))


def top_speed(law):
    group = {"controller": law, "actuator_lag": 0.2, "max_acceleration": 1}
    tables = {"duration": 50, "leader": steps([5, 15], [1.5, 0], 10), "vehicles": [group]}
    return one(tables).vehicles.max_speed["v1"]


def test_a_limit_holds_a_filter_only_if_the_law_names_it():
    class Frozen(Filtering):
        name = "frozen"
        held_states = ("closing",)

    assert top_speed(Filtering) == pytest.approx(28.65, abs=0.01)
    assert top_speed(Frozen) > 30


@pytest.mark.parametrize("named", [("closng",), "closing"])
def test_held_states_must_be_states(named):
    class Misnamed(Filtering):
        name = "misnamed"
        held_states = named

    with pytest.raises(ControllerError, match=r"'misnamed': held_states is .* \('closing',\)"):
        top_speed(Misnamed)


def test_with_nobody_in_range_a_law_may_go_slower_than_cruise_control():
    class Absorbing(Controller):
        name = "absorbing"

        def law(self, read):
            follow = 0.2 * (read("gap") - 2.5 - 1.45 * read("speed")) + 0.8 * closing(read)
            aim = np.where(read("time") > 5, 18.0, 30.0)
            return np.minimum(follow, np.maximum(0.4 * (aim - read("speed")), -1.0))

    group = {"controller": Absorbing, "actuator_lag": 0.3}
    last = (
        one({"duration": 90, "leader": {"speed": 28}, "vehicles": [group]}).trajectories().iloc[-1]
    )
    assert np.isnan(last.gap)
    assert (last.speed, last["mode"]) == (pytest.approx(18), "follow")


BEACONS = {
    "duration": 150,
    "leader": sine_leader(0.6, 0.2),
    "v2v": {"delay": 0.02, "rate": 10},
    "vehicles": [
        {"controller": "cacc", "count": 3, "params": {"time_gap": 0.3}}
        | {"actuator_lag": 0.1, "actuator_delay": 0.2}
    ],
}


@pytest.mark.parametrize("step", [0.1, 0.05, 0.02])
def test_beacons_are_held_at_any_step(step):
    found = gain(one(BEACONS, {"step": step}).trajectories(), 0.6, 80, "v0", "v1")
    assert found == pytest.approx(1.0214, abs=5e-4)


@pytest.mark.parametrize(
    ("rate", "loss", "gap"),
    [(10, 0, 0.474), (10, 0.1, 0.511), (10, 0.3, 0.604), (10, 0.5, 0.744), (5, 0, 0.623)],
)
def test_the_theory_has_the_rate_and_the_mean_effect_of_loss(rate, loss, gap):
    scenario = load_scenario(BEACONS, {"v2v.rate": rate, "v2v.loss": loss})
    assert analyze(scenario).smallest_stable_gap == pytest.approx(gap, abs=6e-4)


@pytest.mark.parametrize(("seed", "step"), [(0, 0.1), (1, 0.05)])
def test_a_measured_boundary_does_not_alias_against_beacons(seed, step):
    scenario = load_scenario(BEACONS, {"v2v.rate": 5, "seed": seed, "step": step})
    assert measure_smallest_gap(scenario).middle == pytest.approx(0.623, abs=0.003)


def test_under_loss_the_measured_bracket_is_as_wide_as_luck_leaves_it():
    scenario = load_scenario(BEACONS, {"v2v.loss": 0.3, "vehicles.0.count": 1})
    bracket = measure_smallest_gap(scenario, 0.3, 1.2)
    assert 0.3 < bracket.low < 0.604 < bracket.high < 1.2


def test_a_dead_time_shorter_than_a_step_adds_only_its_own_delay():
    group = {"controller": "acc", "period": 0.5, "sensor_delay": 0, "actuator_lag": 0.3}
    tables = {"duration": 80, "leader": sine_leader(0.9, 0.2), "vehicles": [group]}
    without, short = (
        gain(one(tables, {"vehicles.0.actuator_delay": delay}).trajectories(), 0.9, 40, "v0", "v1")
        for delay in (0, 0.001)
    )
    assert short == pytest.approx(1.076, abs=0.003)
    assert 0 < short - without < 0.002


def test_a_law_that_takes_over_from_an_event_reads_the_real_past():
    alone = load_scenario(
        {
            "duration": 30,
            "leader": steps([9, 13], [-3, 0]),
            "vehicles": [{"controller": "ovm", "count": 3, "sensor_delay": 1.0}],
            "events": [{"time": 0, "until": 11, "vehicle": "v*", "controller": "cacc"}],
        }
    )
    packed = simulate([alone, alone.changed({"events": []})])[0]
    assert one(alone).metrics["min_ttc"] == packed.metrics["min_ttc"] == pytest.approx(1.494, 1e-3)


def test_a_change_of_parameters_counts_from_its_own_time():
    event = {"time": 1, "vehicle": "v1", "params": {"time_gap": 1.4}}
    group = {"controller": "acc", "params": {"time_gap": 1.2, "ks": 0.2}, "actuator_lag": 0}
    tables = {"duration": 2, "vehicles": [group | {"sensor_delay": 0.5}], "events": [event]}
    speeds = by_time(one(tables).trajectories()).v1
    assert speeds[1.3] == pytest.approx(20 - 0.3 * 0.2 * 0.2 * 20)


def test_the_leader_brakes_until_it_stands():
    positions = by_time(one("plexe-brake-ploeg").trajectories(), "position").v0
    speed, braking, lag = 27.78, 8, 0.5
    expected = speed**2 / (2 * braking) + speed * lag - braking * lag**2 / 2
    assert positions.iloc[-1] - positions[5.0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("interval", [0.04, 0.1, 0.25])
def test_a_recorded_sine_has_the_gain_of_a_sine(interval):
    times = np.arange(0, 120, interval)
    speeds = 20 + 0.5 * np.sin(0.7 * times)
    profile = {"kind": "recording", "times": times.tolist(), "speeds": speeds.tolist()}
    group = {"controller": "cacc", "params": {"time_gap": 0.4}, "actuator_lag": 0.5}
    outcome = one({"duration": 120, "leader": {"profile": profile}, "vehicles": [group]})
    assert gain(outcome.trajectories(), 0.7, 60, "v0", "v1") == pytest.approx(1.037, abs=0.002)


def test_a_recorded_leader_does_not_announce_its_braking():
    profile = {"kind": "recording", "times": [0, 5, 10], "speeds": [20, 20, 10]}
    group = {"controller": "cacc", "actuator_lag": 0.5}
    outcome = one({"duration": 6, "leader": {"profile": profile}, "vehicles": [group]})
    assert np.abs(by_time(outcome.trajectories(), "command").loc[:4.9]).max().max() < 1e-9


def misjudging(mass_error, step=0.1):
    group = {"controller": "cacc", "vehicle_model": {"mass_error": mass_error}}
    tables = {"step": step, "duration": 120, "leader": sine_leader(0.7, 0.5), "vehicles": [group]}
    return load_scenario(tables)


def test_the_theory_has_the_mass_error_and_sumo_meets_it_at_second_order():
    assert analyze(misjudging(0.3)).smallest_stable_gap == pytest.approx(0.862, abs=5e-4)
    theory = abs(analyze(misjudging(-0.3)).string.response(0.7)[1, 0])
    usual, finer = (
        gain(outcome.trajectories(), 0.7, 60, "v0", "v1") - theory
        for outcome in simulate([misjudging(-0.3, step) for step in (0.1, 0.05)])
    )
    assert abs(usual) < 1e-3
    assert usual / finer > 3.5


@pytest.mark.parametrize("name", ["plexe-sine-path", "plexe-sine-ploeg"])
def test_plexes_leader_swings_as_far_as_its_cruise_control_allows(name):
    speeds = by_time(one(name).trajectories()).v0.loc[25:]
    assert np.ptp(speeds) / 2 == pytest.approx(1.29, abs=0.005)


@pytest.mark.parametrize("name", ["plexe-sine-ploeg", "plexe-brake-ploeg"])
def test_ploegs_law_keeps_plexes_gap_at_rest(name):
    assert load_scenario(name).vehicles[0].law.standstill == 2


def test_a_state_whose_rate_saturates_has_its_equilibrium():
    class JerkLimited(Controller):
        name = "jerk-limited"
        states = ("command",)

        def law(self, read):
            wish = 0.3 * (read("gap") - 2 - 1.2 * read("speed")) + 0.9 * closing(read)
            command = read.state("command")
            return Command(command, rates={"command": np.clip(2 * (wish - command), -2, 2)})

    tables = {"duration": 1, "vehicles": [{"controller": JerkLimited}]}
    assert one(tables).metrics["min_gap"] == pytest.approx(26)
