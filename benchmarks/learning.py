"""The cost of an episode's step in the vector form against one episode alone, in processor time.

python benchmarks/learning.py [--episodes 128] [--repeats 3]
"""

import argparse
import os
import time
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from stringwise.experiments import load_scenario, make_env, make_vector_env

PERIOD, STEPS = 0.5, 60  # s; decisions in an episode
CASES = {
    "string of 2": ("sine-cacc", {"vehicles.0.count": 1}),
    "string of 6": ("sine-cacc", {"vehicles.0.count": 5}),
    "ring of 22": ("ring-humans", {}),
}


def processor_time() -> float:
    """With that of netconvert, which a reset may start."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def costs(env: Any, episodes: int, seed: int) -> tuple[float, float]:
    """Seconds for an episode's reset, and for one of its steps."""
    start = processor_time()
    observations, _ = env.reset(seed=seed)
    ready = processor_time()
    for _ in range(STEPS):
        speed, gap, closing_speed = observations.T
        action = 0.2 * (gap - 2.0 - 1.2 * speed) + 0.8 * closing_speed
        observations, _, terminated, truncated, _ = env.step(action)
        assert not np.any(terminated), "an episode that has ended would be counted as running"
    assert np.all(truncated)
    return (ready - start) / episodes, (processor_time() - ready) / episodes / STEPS


def compare(name: str, changes: dict[str, Any], episodes: int, repeats: int) -> pd.Series:
    """The two take turns, so that a busy spell hits both alike; the median round counts."""
    scenario, rounds = load_scenario(name, changes | {"duration": PERIOD * STEPS}), []
    with (
        closing(make_env(scenario, period=PERIOD)) as single,
        closing(make_vector_env(scenario, episodes, period=PERIOD)) as vector,
    ):
        for seed in range(repeats):
            reset, step = np.mean([costs(single, 1, 5 * seed + n) for n in range(5)], axis=0)
            packed_reset, packed_step = costs(vector, episodes, seed * episodes)
            whole = (reset + STEPS * step) / (packed_reset + STEPS * packed_step)
            rounds.append(
                {
                    "step alone (µs)": 1e6 * step,
                    "step in the vector (µs)": 1e6 * packed_step,
                    "times faster": step / packed_step,
                    "reset alone (ms)": 1e3 * reset,
                    "reset in the vector (ms)": 1e3 * packed_reset,
                    "times faster, with resets": whole,
                }
            )
    return pd.DataFrame(rounds).median()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=128)
    parser.add_argument("--repeats", type=int, default=3)
    options = vars(parser.parse_args())
    table = pd.DataFrame({label: compare(*case, **options) for label, case in CASES.items()})
    print(table.round(1).to_string())
