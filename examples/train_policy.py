"""Learn to calm a wave by cross-entropy search, then drive with the result. Needs stringwise[rl].

python train_policy.py [GENERATIONS]
"""

import sys

import numpy as np

from stringwise.controllers import Controller
from stringwise.experiments import make_vector_env, simulate

GENERATIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 15
CANDIDATES, ELITE = 48, 8

scenario = {
    "duration": 50,
    "leader": {"speed": 15, "profile": {"kind": "sine", "amplitude": 3, "omega": 0.4}},
    "vehicles": [
        {"controller": "idm", "count": 3, "actuator_lag": 0.3, "noise": {"acceleration": 0.2}}
    ],
}


def observe(read):
    speed = read("speed")
    gap_error = read("gap") - 2 - 1.5 * speed
    ahead, further = (read("speed", ahead=k) - speed for k in (1, 2))
    return np.column_stack([gap_error / 10, ahead / 2, further / 2])


def reward(read, action):
    """For a smooth ride, also of the driver behind, at a gap that stays near 1.5 s."""
    gap_error = read("gap") - 2 - 1.5 * read("speed")
    return 1 / (1 + action**2 + read("acceleration", behind=1) ** 2 + (gap_error / 10) ** 2)


def act(weights, observations):
    """Both have a row for each vehicle."""
    return 3 * np.tanh((weights * observations).sum(axis=1) / 3)


class Learned(Controller):
    name = "learned"
    period = 0.5

    weights: list[float]

    def law(self, read):
        return act(self.weights, observe(read))


def returns(weights, seed):
    """Of one episode for each row of weights."""
    observations, _ = envs.reset(seed=seed)
    total, ended = np.zeros(CANDIDATES), np.zeros(CANDIDATES, bool)
    while not ended.all():
        observations, rewards, terminated, truncated, _ = envs.step(act(weights, observations))
        total, ended = total + rewards, terminated | truncated
    return total


envs = make_vector_env(scenario, CANDIDATES, "v2", observe=observe, reward=reward, period=0.5)
random, mean, spread = np.random.default_rng(0), np.zeros(3), np.ones(3)
for generation in range(GENERATIONS):
    candidates = random.normal(mean, spread, (CANDIDATES, 3))
    scores = returns(candidates, [generation] * CANDIDATES)  # all meet the same noise
    if generation == 0:
        untrained = candidates
    elite = candidates[np.argsort(scores)[-ELITE:]]
    mean, spread = elite.mean(axis=0), elite.std(axis=0) + 0.02
    print(f"Generation {generation + 1}: mean return {scores.mean():.1f}")

for label, weights in (("before", untrained), ("after", mean)):
    print(f"Return on new seeds, {label} training: {returns(weights, 1000).mean():.1f}")
envs.close()

print("Weights:", mean.round(2))
for outcome in simulate([scenario, envs.with_policy(Learned(weights=mean))]):
    last = outcome.trajectories().query("vehicle == 'v3'")
    print(
        f"{outcome.vehicles.controller['v2']} in v2: the last car's acceleration has an RMS of "
        f"{np.sqrt((last.acceleration**2).mean()):.2f} m/s²,",
        f"{outcome.metrics['collisions']} collisions",
    )
