"""Neighbours, sampling, dead time and noise in real SUMO."""

import numpy as np
import pytest

from laws_that_look_further import Differencing, Listening, leading_string
from small_networks import flow, street
from stringwise.controllers import Command, Controller, ControllerError, InputError, VehicleDefaults
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.runs.tables import by_time, sine_response
from support import sample, sine_leader, string

HUMANS = {"controller": "ovm", "count": 2}
STRINGS = {
    "leading cruise control": leading_string("D"),
    "past unconnected cars": {"vehicles": [HUMANS, {"controller": Listening, "count": 2}]},
    "dead time": string("cacc", group={"actuator_lag": 0.1, "actuator_delay": 0.2}),
    "unequal dead times": string(
        "cacc", 3, params={"kd2": 0.1}, group={"actuator_delay": [0, 0.3]}
    ),
    "held acc": string("acc", group={"period": 0.5}),
    "held dc-cacc": string("dc-cacc", group={"period": 0.5}),
    "held and late": string("acc", group={"period": 0.5, "actuator_delay": 0.15}),
    "platoons": string("path-cacc", 4, group={"max_platoon": 3}),
    "drawn gains": string("acc", 3, params={"kv": [0.4, 0.9]}),
}


def responses(scenarios, omega):
    changes = {"duration": 150, "leader": sine_leader(omega, 0.02)}
    loaded = [load_scenario(scenario | changes) for scenario in scenarios]
    frames = (by_time(outcome.trajectories()) for outcome in simulate(loaded))
    return [np.array(list(sine_response(frame, omega, 100).values)) for frame in frames], loaded


@pytest.mark.parametrize("omega", sample([1.0], [0.4, 1.0]))
def test_gains_in_sumo_are_within_a_percent_of_theory(omega):
    for name, found, scenario in zip(STRINGS, *responses(STRINGS.values(), omega), strict=True):
        expected = analyze(scenario).string.response(omega)[:, 0]
        gains = [np.abs(each[1:] / each[:-1]) for each in (found, expected)]
        assert gains[0] == pytest.approx(gains[1], rel=0.01), name


def test_a_held_law_without_lag_has_the_gain_of_its_exact_sampled_model():
    """Here aliasing puts the hold's usual factor 1.2 % off."""
    ((leader, follower),), _ = responses([string("ovm", 1, group={"period": 0.5})], 1.0)
    s, z = 1j, np.exp(0.5j)
    speed, position = 0.5 / (z - 1), 0.125 * (z + 1) / (z - 1) ** 2
    command = (0.12 / s + 0.6) / (1 + 0.12 * position + 0.75 * speed)
    expected = command * (1 - 1 / z) / (0.5 * s) / s
    assert follower / leader == pytest.approx(expected, rel=1e-3)


def spy(*signals, period=None, connected=True):
    """An ACC that notes what it reads, by time."""
    seen = {}

    class Spy(Controller):
        name = "test-spy"
        vehicle = VehicleDefaults(connected=connected)

        def law(self, read):
            values = [read(name, **where).copy() for name, where in signals]
            seen[float(read("time")[0])] = np.array(values)
            opening = read("predecessor_speed") - read("speed")
            return 0.2 * (read("gap") - 30) + 0.8 * opening

    return {"controller": Spy, "period": period}, seen


def test_what_is_read_of_neighbours_and_of_nobody():
    places = [{"ahead": 2}, {"ahead": 4}, {"behind": 2}, {"behind": 3}]
    group, seen = spy(
        *((q, place) for place in places for q in ("present", "speed", "gap")), period=1
    )
    tables = {"duration": 3, "initial": {"speed_spread": 2, "position_spread": 2}}
    frame = simulate([{"vehicles": [HUMANS, group, HUMANS], **tables}])[0].trajectories()
    speed, gap = (by_time(frame, column).loc[2.0] for column in ("speed", "gap"))
    nobody = [0, speed.v3, 250]
    expected = [1, speed.v1, gap.v1, *nobody, 1, speed.v5, gap.v5, *nobody]
    assert seen[2.0][:, 0] == pytest.approx(expected)


def test_a_sensor_reaches_as_far_as_its_range_and_a_message_further():
    group, seen = spy(("present", {"ahead": 3}), ("link", {"ahead": 3}), ("link", {"ahead": 2}))
    simulate([{"duration": 1, "vehicles": [HUMANS, group | {"sensor_range": 60}]}])
    assert seen[1.0][:, 0].tolist() == [0, 1, 0]


def test_each_link_has_its_own_losses():
    group, seen = spy(("link", {}), ("link", {"ahead": 2}))
    groups = [{"controller": "cacc"}, group]
    simulate([{"duration": 150, "vehicles": groups, "v2v": {"loss": 0.2, "burst": 1}}])
    near, far = np.array([seen[time][:, 0] for time in sorted(seen)]).T < 1
    assert (near & ~far).any()
    assert (far & ~near).any()


def test_nobody_is_its_own_neighbour_on_a_ring():
    group, seen = spy(*(("present", {"ahead": k}) for k in (1, 2, 3, 4)))
    ring = {"kind": "ring", "circumference": 90}
    simulate([{"duration": 1, "road": ring, "vehicles": [HUMANS, group]}])
    assert seen[1.0][:, 0].tolist() == [1, 1, 0, 0]


def test_neighbours_and_memory_on_a_network(tmp_path):
    group, seen = spy(("present", {"ahead": 2}), ("speed", {"ahead": 2}), period=0.5)
    groups = [group | {"ids": "f.3"}, {"controller": Differencing, "ids": "f.?"}]
    config = street(tmp_path / "in", flow(number=5, period=2.3), 15)
    frame = simulate([{"road": {"config": str(config)}, "vehicles": groups}])[0].trajectories()
    assert seen[12.0][:, 0] == pytest.approx([1, by_time(frame).loc[12.0, "f.1"]])
    assert set(frame["mode"]) >= {"follow"}


def test_a_sampled_command_is_held_and_made_from_measured_values():
    scenario = string("ovm", 1, group={"period": 0.5}, leader=sine_leader(1.0, 1.0), duration=6)
    frame = simulate([scenario])[0].trajectories()
    speeds, own = by_time(frame), frame[frame.vehicle == "v1"].set_index("time")
    wanted = 0.15 * (0.8 * (own.gap - 2) - own.speed) + 0.6 * (speeds.v0 - own.speed)
    held = np.repeat(wanted.to_numpy()[:-1:5], 5)
    assert own.acceleration.to_numpy()[1:] == pytest.approx(held, abs=1e-9)


def test_each_vehicle_has_its_own_memory_whatever_shares_the_simulation():
    scenarios = [string(Differencing, n, leader=sine_leader(0.5, 1.0)) for n in (3, 2)]
    together, alone = simulate(scenarios), simulate(scenarios[1:])
    assert together[1].metrics == alone[0].metrics
    assert 0.5 < together[0].vehicles.amplification["v3"] < 1


def test_array_parameters_may_differ_in_shape_and_are_stored(tmp_path):
    class Weighted(Controller):
        name = "test-weighted"
        weights: list[float]

        def law(self, read):
            return self.weights.sum(axis=1) * (read("gap") - 30)

    laws = [Weighted(weights=np.full(n, 0.2 / n)) for n in (1, 4)]
    scenario = load_scenario({"duration": 1, "vehicles": [{"controller": law} for law in laws]})
    scenario.save(tmp_path)
    (outcome,) = simulate([load_scenario(tmp_path / "scenario.toml", {"initial.spacing": 39})])
    assert by_time(outcome.trajectories(), "command").loc[0.1].tolist()[1:] == pytest.approx(
        [1, 1], abs=0.01
    )


def test_a_released_law_may_have_parameters_called_period_and_memory(recwarn):
    class Old(Controller):
        name = "test-old"
        period: float = 0.37
        memory: float = 30.0

        def law(self, read):
            return (
                self.period * (read("gap") - self.memory)
                + read("predecessor_speed")
                - read("speed")
            )

    assert analyze(string(Old)).model.steady[1].gap == pytest.approx(30)
    assert not recwarn


def noisy(noise, **tables):
    return string("acc", 2, params={"kv": 0.8}, group={"noise": noise}, **tables)


def test_noise_depends_on_the_seed_but_not_on_the_step_or_the_pack():
    noise = {"gap": 0.3, "speed": 0.1, "predecessor_speed": 0.1, "acceleration": 0.2}
    scenarios = [noisy(noise), noisy(noise, seed=1), noisy(noise, step=0.025)]
    first, other, fine = (by_time(each.trajectories()).v2 - 20 for each in simulate(scenarios))
    assert first.equals(by_time(simulate(scenarios[:1])[0].trajectories()).v2 - 20)
    assert (first - fine[first.index]).std() < 0.02 * first.std()
    assert (first - other).std() > 0.5 * first.std()


def test_noise_has_the_size_that_is_asked_for():
    class Deaf(Controller):
        name = "test-deaf"
        follows = False

        def law(self, read):
            return 0.0 * read("speed")

    group = {"noise": {"acceleration": 0.2}}
    scenario = string(Deaf, 40, group=group, initial={"spacing": 200})
    frame = simulate([scenario])[0].trajectories()
    pushes = frame.acceleration[frame.vehicle != "v0"]
    assert (pushes.mean(), pushes.std()) == pytest.approx((0, 0.2), abs=0.015)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"period": 0.25}, r"vehicles.0.period: 0.25 s is no multiple of the step. Use 0.2"),
        ({"noise": {"gaps": 1}}, r"vehicles.0.noise.gaps: unknown key. Did you mean 'gap'"),
        ({"noise": {"interval": 0.01}}, r"noise.interval: is below the step"),
        ({"params": {"kv": [2, 1]}}, r"params.kv: a range is \[low, high\]"),
        ({"params": {"time_gap": [-1, 1]}}, r"params.time_gap: must be 0 or more"),
        ({"controller": "sumo-idm", "noise": {}}, r"noise: SUMO drives 'sumo-idm' itself"),
    ],
)
def test_a_bad_key_is_named(group, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"vehicles": [{"controller": "acc"} | group]})


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda read: read("speed", ahead=1, behind=1), "either ahead= or behind="),
        (lambda read: read("jerk", ahead=2), "a neighbour's 'jerk' cannot be read by sensor"),
        (lambda read: read("speed", ahead=2, via="radio"), "via= cannot be 'radio'"),
        (lambda read: read("command"), "Add ahead=1"),
        (lambda read: read.memory("plan"), "'plan' is not in its memory"),
        (lambda read: Command(read("gap") - 9, memory={"x": np.ones((7, 7))}), r"shape \(7, 7\)"),
    ],
)
def test_a_slip_in_a_law_is_named(slip, message):
    class Slip(Controller):
        name = "test-slip"
        memory = {"x": 0.0}  # noqa: RUF012

        def law(self, read):
            return slip(read)

    with pytest.raises(ControllerError, match=message):
        simulate([string(Slip, duration=1)])


def test_a_law_with_states_starts_in_equilibrium_among_its_neighbours():
    class Filtering(Controller):
        name = "test-filtering"
        states = ("behind",)

        def law(self, read):
            error = read("gap") - 20 - 0.2 * read.state("behind") + 5 * read("link")
            demand = 0.2 * error + read("predecessor_speed") - read("speed")
            return Command(demand, rates={"behind": read("follower_gap") - read.state("behind")})

    (outcome,) = simulate([{"duration": 5, "vehicles": [{"controller": Filtering}, HUMANS]}])
    assert outcome.vehicles.rms_acceleration.max() < 1e-6
