"""The gain that is read from a record without a law."""

import numpy as np
import pytest
from scipy.signal import lsim

from stringwise.controllers.estimation.following import stretches
from stringwise.controllers.estimation.spectra import direct_gain

TIME = np.arange(0, 500, 0.5)


def read(damping, law_damping, seed=0, motion=1.0, samples=None):
    """A car and a law that are each a resonance at 0.4 rad/s, behind one leader."""
    rng = np.random.default_rng(seed)
    waves = [np.sin(omega * TIME + rng.uniform(0, 7)) for omega in (0.13, 0.37, 0.61)]
    ahead = motion * np.sum(waves, axis=0)
    own, law = (lsim(([0.16], [1, 0.8 * d, 0.16]), ahead, TIME)[1] for d in (damping, law_damping))
    ahead, own = (speed + rng.normal(0, 0.1, len(TIME)) for speed in (ahead, own))
    time, ahead, own, law = (x[:samples] for x in (TIME, 20 + ahead, 20 + own, 20 + law))
    return direct_gain(stretches(time, own, ahead, 30 + 0 * time), time, ahead, own, law)


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_each_wave_and_its_gain(seed):
    damping = np.random.default_rng(seed).uniform(0.35, 1.0)
    found = read(damping, damping, seed)
    waves = np.array([0.13, 0.37, 0.61])
    distances = np.abs(found.omega[:, None] - waves)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 0.005
    truth = np.abs(0.16 / (0.16 - found.omega**2 + 0.8j * damping * found.omega))
    assert found.gain == pytest.approx(truth, abs=0.03)
    assert found.disagreement() is None


def test_a_recording_that_amplifies_contradicts_a_stable_law_and_the_reverse():
    amplifying, damping = read(0.35, 0.9), read(0.9, 0.35)
    assert "at 0.37 rad/s the recording shows a gain of 1.5" in amplifying.disagreement()
    assert amplifying.contradiction("string stable")
    assert not amplifying.contradiction("string unstable")
    assert damping.contradiction("string unstable")
    assert not damping.contradiction("string stable")


def test_noise_alone_and_a_short_record_give_no_gain():
    assert [read(0.5, 0.5, seed, motion=0.0) for seed in range(5)] == [None] * 5
    assert read(0.5, 0.5, samples=160) is None


def test_a_gain_that_rests_on_one_manoeuvre_has_a_wide_error():
    rng = np.random.default_rng(0)
    large, small = (np.exp(-(((TIME - at) / 6) ** 2)) * np.sin(1.5 * TIME) for at in (150, 350))
    speeds = large + 0.3 * small, 1.5 * large + 0.2 * small  # gains of 1.5 and 0.67
    ahead, own = (20 + speed + rng.normal(0, 0.02, len(TIME)) for speed in speeds)
    found = direct_gain(stretches(TIME, own, ahead, 30 + 0 * TIME), TIME, ahead, own, ahead)
    assert found.coherence.max() > 0.95
    assert not found.contradiction("string stable")
