import gc
import os
import sys
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from small_networks import flow, pacer, street
from stringwise.controllers import Controller, ControllerError, InputError
from stringwise.coupling.sumo.session import libsumo_is_busy
from stringwise.experiments import make_env, make_vector_env, simulate
from support import sine_leader, string

BODY = {
    "actuator_lag": [0.2, 0.4],
    "actuator_delay": 0.15,
    "sensor_delay": [0.1, 0.3],
    "noise": {"gap": 0.3, "acceleration": 0.2},
    "min_acceleration": -4.0,
    "max_acceleration": 2.0,
}
NOISY = string("cacc", 3, group=BODY, duration=6, leader=sine_leader(1.0, 2.0), v2v={"loss": 0.2})
STEADY = string("acc", 1, duration=8, leader={"speed": 10})


def observe(read):
    speed = read("speed")
    return [
        read("gap") - 2 - speed,
        read("predecessor_speed", 0.25) - speed,
        read("predecessor_command"),
        read("speed", behind=1) - speed,
        read("reference_speed") - speed,
        np.sin(read("time")),
    ]


def policy(rows):
    return (rows * [0.1, 0.6, 0.5, 0.1, 0.1, 0.3]).sum(axis=-1)


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda env: stack.enter_context(closing(env))


def play(env, act, seed=None):
    """Each step's observation, reward, flags and info, from the reset on."""
    observation, info = env.reset(seed=seed)
    steps = [(observation, 0.0, False, False, info)]
    while not np.all(steps[-1][2] | steps[-1][3]):
        steps.append(env.step(act(steps[-1][0])))
    return steps


def joint(rows):
    """Each agent has its own gain, and also heeds the next agent's row."""
    own = np.tanh(policy(rows))
    return own * np.linspace(1.0, 0.4, len(rows)) + 0.3 * np.roll(own, 1)


def assert_drives_as_the_law(env, monkeypatch, act=policy, law=None):
    """Every vehicle's motion at every step, to the last bit."""
    samples = []
    with monkeypatch.context() as patch:
        patch.setattr("stringwise.coupling.recording.Recorder.add", lambda _, s: samples.append(s))
        steps = play(env, act, seed=5)
    (outcome,) = simulate([env.with_policy(law or act).changed({"seed": 5})])
    expected = outcome.trajectories().query(f"time <= {steps[-1][4]['time']}")
    for column in ("speed", "position"):
        driven = np.concatenate([getattr(sample, column) for sample in samples])
        np.testing.assert_array_equal(driven, expected[column])
    assert set(outcome.vehicles.controller[list(env.agents)]) == {law.name if law else "policy"}
    return steps


@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|not having a spec)")
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes(keep):
    check_env(keep(make_env(NOISY, period=0.5)))


RING = {"leader": None, "road": {"kind": "ring", "circumference": 100}}
CUT_IN = {"road": {"kind": "merge", "cut_in_vehicles": 1, "cut_in_time": 1.2}}
BIAS = {"events": [{"time": 2.2, "until": 4, "vehicle": "v2", "bias": {"gap": 3.0}}]}


@pytest.mark.parametrize(
    ("tables", "agents", "options"),
    [
        (BIAS, "v2", {"begin": 1.3}),
        (RING, "v*", {}),
        (CUT_IN, ["v3", "v1"], {}),
        ({}, "v0", {"begin": 1, "follows": False}),
    ],
)
def test_a_policy_drives_alike_through_the_environment_and_as_a_law(
    keep, monkeypatch, tables, agents, options
):
    env = keep(make_env(NOISY | tables, agents, observe=observe, period=0.5, **options))
    steps = assert_drives_as_the_law(env, monkeypatch)
    assert [steps[0][4]["time"], steps[-1][4]["time"]] == [options.get("begin", 0), 6]
    assert steps[-1][2:4] == (False, True)
    assert all(step[0] in env.observation_space for step in steps)


def test_on_a_network_agents_enter_late_and_arrive(keep, monkeypatch, tmp_path):
    demand = pacer(12) + flow('accel="1.7"', number=2, begin=1.3, period=2.4)
    config = street(tmp_path, demand, 60, length=40)
    scenario = {"road": {"config": str(config)}}
    env = keep(make_env(config, "f.*", observe=observe, period=0.5))
    assert env.agents == ("f.0", "f.1")
    assert env.action_space.high.tolist() == [1.7, 1.7]
    steps = assert_drives_as_the_law(env, monkeypatch)
    assert steps[0][4]["time"] == 1.3
    assert steps[0][4]["present"].tolist() == [True, False]
    assert steps[-1][2:4] == (True, False)
    assert not steps[-1][4]["collision"]

    cut_short = keep(make_env(scenario | {"duration": 3}, "f.0", period=0.5))
    *_, truncated, info = play(cut_short, lambda _: 0.0)[-1]
    assert (truncated, info["time"]) == (True, 3)
    with pytest.raises(InputError, match=r"agents: no vehicle on the road .* 'f.0'\?"):
        make_env(scenario | {"duration": 3}, "f0")
    with pytest.raises(InputError, match="AsyncVectorEnv"):
        make_vector_env(scenario, 2, "f.0")


@pytest.mark.parametrize(
    ("tables", "agents"), [({}, ["v3", "v1"]), (RING, ["v2", "v*"]), (CUT_IN, ["v3", "v2", "v1"])]
)
def test_a_joint_policy_gets_the_agents_in_the_environments_order(
    keep, monkeypatch, tables, agents
):
    env = keep(make_env(NOISY | tables, agents, observe=observe, period=0.5))
    assert_drives_as_the_law(env, monkeypatch, joint)


def test_the_rows_keep_the_agents_order_when_every_vehicle_is_an_agent(keep):
    def episode(agents, actions):
        env = keep(make_env(NOISY | RING, agents, period=0.5))
        return np.array([np.append(*step[:2]) for step in play(env, lambda _: actions)])

    usual = episode(["v1", "v2", "v3"], [-1.0, -0.5, -0.2])
    turned = episode(["v3", "v1", "v2"], [-0.2, -1.0, -0.5])
    np.testing.assert_allclose(turned, usual[:, [6, 7, 8, 0, 1, 2, 3, 4, 5, 9]], rtol=1e-12)


def test_a_joint_policy_meets_the_same_rows_as_agents_come_and_go(keep, monkeypatch, tmp_path):
    config = street(tmp_path, pacer(12) + flow(number=3, begin=1.3, period=2.4), 60, length=40)
    env = keep(make_env(config, ["f.2", "f.*"], observe=observe, period=0.5))
    met = []
    steps = assert_drives_as_the_law(env, monkeypatch, lambda r: met.append(r.copy()) or joint(r))
    present = {tuple(step[4]["present"]) for step in steps}
    assert present >= {(False, True, False), (True, True, True), (True, False, False)}
    np.testing.assert_array_equal(met[: len(steps) - 1], met[len(steps) - 1 :])


def test_packed_scenarios_each_call_a_joint_policy_with_their_own_agents(keep):
    env = keep(make_env(NOISY, ["v3", "v1"], observe=observe, period=0.5))
    first, other = env.with_policy(joint), env.with_policy(lambda rows: joint(rows[::-1]))
    scenarios = [first, other, NOISY, first.changed({"seed": 8})]
    for scenario, packed in zip(scenarios, simulate(scenarios), strict=True):
        alone = simulate([scenario])[0].trajectories()
        np.testing.assert_array_equal(packed.trajectories().speed, alone.speed)


def test_a_joint_policy_that_fails_is_traced_to_its_scenario(keep):
    def fussy(rows):
        assert rows.shape == (2, 3)
        if rows[0, 0] > 25:
            raise ValueError("too fast")
        return np.zeros(2)

    slow = keep(make_env(NOISY, ["v3", "v1"])).with_policy(fussy).changed({"leader.speed": 10})
    with pytest.raises(ControllerError, match=r"'s1_v1' at t = 0 s: the policy failed: .*too fast"):
        simulate([slow, slow.changed({"leader.speed": 28})])


OPEN = {"road": {"kind": "straight", "length": 400, "lanes": 2}, "demand": {"main": 4500}}


def gaps(read):
    return [read("gap"), read("speed"), read("predecessor_speed")]


def keeping(standstill, time_gap):
    gains = [0.2, -0.2 * time_gap - 0.7, 0.7]
    return lambda rows: (rows * gains).sum(axis=-1) - 0.2 * standstill


@pytest.mark.parametrize(
    ("share", "spacing", "follows"),
    [(0, (4, 2.0), True), (0.5, (1, 0.5), True), (1, (2, 1), False)],
)
def test_on_an_open_road_a_late_agent_enters_as_in_the_environment(
    keep, monkeypatch, share, spacing, follows
):
    scenario = OPEN | {
        "duration": 20,
        "seed": 5,
        "vehicles": [{"controller": "acc", "share": share}],
    }
    agents = ["main.6", "main.3", "main.4"]
    env = keep(make_env(scenario, agents, observe=gaps, period=0.5, follows=follows))
    act, following = keeping(*spacing), follows

    class Keeping(Controller):
        name = "test-keeping"
        follows = following

        def law(self, read):
            return act(np.column_stack(gaps(read)))

    for law in (None, Keeping()):
        assert_drives_as_the_law(env, monkeypatch, act, law)


def test_on_a_network_a_collision_ends_the_episode(keep, tmp_path):
    config = street(tmp_path, pacer(2) + flow(number=1, speed=5), 20)
    env = keep(make_env({"road": {"config": str(config)}, "envelope": False}, "f.0", period=0.5))
    *_, terminated, truncated, info = play(env, lambda _: 2.0)[-1]
    assert (terminated, truncated, info["collision"]) == (True, False, True)


def test_an_agent_keeps_its_body(keep):
    """Seated in a vehicle, the law that it had makes no difference."""

    class Held(Controller):
        name = "test-held"
        period = 0.5

        gains: list[float] = [0.2, 0.7]  # noqa: RUF012

        def law(self, read):
            closing = read("predecessor_speed") - read("speed")
            return self.gains[:, 0] * (read("gap") - 22) + self.gains[:, 1] * closing

    scenario = NOISY | {"vehicles": [{"controller": Held(), **BODY}]}
    env = keep(make_env(scenario, period=0.5, begin=2))
    assert (env.action_space.low, env.action_space.high) == (-4, 2)
    own, seated = simulate([scenario, env.with_policy(Held())])
    assert list(seated.events.event) == ["switch"]
    np.testing.assert_array_equal(own.trajectories().speed, seated.trajectories().speed)
    with pytest.raises(InputError, match="period = 1 "):
        keep(make_env(scenario, period=1)).with_policy(Held())


def test_the_action_is_held_within_the_limits_and_overruling_is_reported(keep):
    body = {"actuator_lag": 0, "sensor_delay": 0, "min_acceleration": -1.0}
    scenario = string("acc", 1, group=body, leader={"speed": 10}, road={"speed_limit": 14})
    env = keep(make_env(scenario, period=0.5, reward=lambda read, action: action))
    env.reset()
    steps = [env.step([action]) for action in (-50, 2, 2, 2, 2, 2)]
    assert [step[0][0] for step in steps[:3]] == pytest.approx([9.5, 10.5, 11.5])
    assert [step[1] for step in steps[:3]] == [-1, 2, 2]
    assert [step[4]["overruled"][0] for step in steps] == [False] * 3 + [True] * 3


def test_equal_seeds_give_equal_episodes_alone_and_packed(keep):
    options = {"observe": observe, "period": 0.5, "begin": 1}
    single, vector = keep(make_env(NOISY, **options)), keep(make_vector_env(NOISY, 3, **options))
    packed = play(vector, policy, seed=7)
    restart = vector.step(np.zeros(3))
    vector.close()
    for index in range(3):
        for alone, together in zip(play(single, policy, seed=7 + index), packed, strict=True):
            for part in range(4):
                expected = together[part][index] if np.ndim(together[part]) else together[part]
                np.testing.assert_array_equal(alone[part], expected)
        np.testing.assert_array_equal(single.reset()[0], restart[0][index])
    assert len({tuple(row) for row in [*packed[-1][0], *restart[0]]}) == 6
    assert packed[-1][0] in vector.observation_space


def test_a_collision_ends_an_episode_which_then_waits_for_the_others(keep):
    def reward(read):
        return read("predecessor_speed", 1.0) + read("gap")

    single = keep(make_env(STEADY, period=1, reward=reward))
    alone = play(single, lambda _: 1.5)
    observation, earned, terminated, truncated, info = alone[-1]
    assert (terminated, truncated, info["collision"]) == (True, False, True)
    assert info["time"] % 1 > 0  # at once, not at the period's end
    with pytest.raises(ResetNeeded):
        single.step([0.0])

    vector = keep(make_vector_env(STEADY, 2, period=1, reward=reward))
    steps, end = play(vector, lambda _: [1.5, 0.0]), len(alone) - 1
    assert len(steps) == 9 > end + 1
    assert [step[1][0] for step in steps[end:]] == [earned] + [0] * (8 - end)
    assert [step[4]["waiting"][0] for step in steps[end:]] == [False] + [True] * (8 - end)
    assert all(step[2][0] and (step[0][0] == observation).all() for step in steps[end:])
    assert [flags.tolist() for flags in steps[-1][2:4]] == [[True, False], [False, True]]
    _, rewards, terminated, truncated, info = vector.step([0.0, 0.0])
    assert not np.any([rewards, terminated, truncated, info["time"], info["waiting"]])


def test_two_environments_run_at_once_and_leave_nothing_behind(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    children = set(psutil.Process().children())
    first, second = make_env(NOISY), make_env(NOISY)
    np.testing.assert_array_equal(first.reset()[0], second.reset()[0])
    assert len(set(psutil.Process().children()) - children) == 1
    for _ in range(5):
        np.testing.assert_array_equal(first.step([1.0])[0], second.step([1.0])[0])
    os.write(2, b"a learner's log")
    assert capfd.readouterr().err == "a learner's log"
    del first, second
    gc.collect()
    assert not libsumo_is_busy()
    assert set(psutil.Process().children()) <= children
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observe": lambda read: read("sped")}, "observe failed: .* Did you mean 'speed'"),
        ({"observe": lambda read: np.array([read("gap")] * 3)}, r"observe .* shape \(3, 1\)"),
        ({"observe": lambda read: read.memory("gap")}, "only a law can keep 'gap'"),
        ({"observe": lambda read: None}, "observe returns nothing"),
        ({"observe": lambda read: {"gap": read("gap")}}, "Return arrays of numbers"),
        ({"observe": lambda read: [read("gap"), 1 / read("time")]}, "inf in column 1 for 'v1'"),
        ({"reward": lambda read: read("gap").mean()}, r"reward returned shape \(\)"),
        ({"reward": lambda read: 1 if read("gap") > 2 else 0}, r"py, line \d+.* np.where"),
        ({"reward": lambda read: np.log(-read("gap"))}, "t = 0.1 s, reward returned nan"),
    ],
)
def test_a_mistake_in_observe_or_reward_is_named(options, message):
    with pytest.raises(ControllerError, match=message):
        play(make_vector_env(STEADY, 2, **options), lambda _: [0.0, 0.0])
    assert not libsumo_is_busy()


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({}, {"agents": "v7"}, "agents: no vehicle is 'v7'"),
        ({}, {"agents": []}, "agents: must be"),
        ({}, {"agents": "v*"}, "follows=False"),
        ({}, {"period": 0.27}, "period: .* Use 0.3"),
        ({}, {"begin": 8}, "begin: leaves no time"),
        ({}, {"begin": -1}, "begin: must be"),
        ({}, {"reward": 1}, "reward: must be a function"),
        ({"events": [{"time": 1, "vehicle": "v1", "controller": "idm"}]}, {}, "events.0: changes"),
    ],
)
def test_a_wrong_argument_is_named(tables, options, message):
    with pytest.raises(InputError, match=message):
        make_env(STEADY | tables, **options)


def test_a_wrong_action_is_refused_and_the_episodes_go_on(keep):
    vector = keep(make_vector_env(STEADY, 2))
    vector.reset()
    mistakes = {"episode 1 is nan": [0, np.nan], r"Give \(2, 1\)": [[0, 0]], "numbers": ["a", "b"]}
    for message, action in mistakes.items():
        with pytest.raises(InputError, match=message):
            vector.step(action)
    with pytest.raises(InputError, match="share a clock"):
        vector.reset(options={"reset_mask": np.array([True, False])})
    assert vector.step([[0], [0]])[4]["time"].tolist() == [0.1, 0.1]


def test_without_gymnasium_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(InputError, match=r"stringwise\[rl\]"):
        make_env(STEADY)
