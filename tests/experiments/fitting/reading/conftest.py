"""A known platoon, which the tests write in each form and must get back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest


@dataclass
class Platoon:
    """A row for each car, from the front. Any smooth motion will do for a reader."""

    time: np.ndarray
    speed: np.ndarray
    front: np.ndarray
    length: np.ndarray

    @property
    def gap(self):
        return np.vstack(
            [self.time * np.nan, -np.diff(self.front, axis=0) - self.length[:-1, None]]
        )

    def table(self, names):
        """In long form, car after car."""
        columns = {"speed": self.speed, "gap": self.gap, "position": self.front}
        return pd.DataFrame(
            {"time": np.tile(self.time, len(names)), "vehicle": np.repeat(names, len(self.time))}
            | {role: values.ravel() for role, values in columns.items()}
        )

    def assert_read(self, measurement, names, atol=2e-3, first=1, derived=False):
        rows = slice(None, None, round(1 / self.time[1]) if derived else 1)
        for place in range(first, len(names)):
            track = measurement.tracks[names[place]]
            assert set(track.predecessor) == {names[place - 1]}
            np.testing.assert_allclose(track.time - track.time[0], self.time[rows], atol=1e-3)
            found = track[["speed", "predecessor_speed", "gap"]].to_numpy().T
            expected = [self.speed[place], self.speed[place - 1], self.gap[place]]
            np.testing.assert_allclose(found, np.array(expected)[:, rows], atol=atol)


@pytest.fixture(scope="session")
def platoon():
    def make(lengths=(5, 5, 5), rate=10, duration=20):
        time, place = np.arange(duration * rate) / rate, np.arange(len(lengths))[:, None]
        phase = 0.5 * time - place
        front = 1000 + 20 * time + 4 * np.sin(phase) - 30 * place
        return Platoon(time, 20 + 2 * np.cos(phase), front, np.array(lengths, float))

    return make
