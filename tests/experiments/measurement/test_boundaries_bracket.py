"""Narrowing a bracket, without SUMO."""

import math

import numpy as np
import pytest

from stringwise.experiments.measurement.boundaries import Bracket


@pytest.mark.parametrize(("threshold", "found"), [(0.3, 0.3), (0.001, math.nan), (5.0, math.nan)])
def test_a_bracket_finds_only_a_threshold_inside_it(threshold, found):
    bracket = Bracket(0.01, 2.0)
    for _ in range(3):
        grid = np.array(bracket.grid(8))
        bracket = bracket.narrowed(grid, grid > threshold)
    assert bracket.middle == pytest.approx(found, rel=0.005, nan_ok=True)
