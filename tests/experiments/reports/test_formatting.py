import pytest

from stringwise.experiments.measurement.claims import Claim, Tolerance
from stringwise.experiments.reports.kit.formatting import format_claimed, format_difference


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (0.57, ".3f", "0.57"),
        (100 * 1.41e-2, ".3f", "1.41"),
        (-1200.0, ",.2f", "−1,200"),
        (0.5701, ".3f", "0.570"),
        (1200.2, ",.0f", "1,200"),
        (None, ".3f", "–"),
    ],
)
def test_only_rounding_leaves_trailing_zeros(value, spec, text):
    assert format_claimed(value, spec) == text


@pytest.mark.parametrize(
    ("difference", "tolerance", "text"),
    [
        (-2.8e-7, Tolerance.absolute(0.01), "≈ 0"),
        (-2.8e-7, Tolerance.relative(0.01), "≈ 0 %"),
        (-2.8e-7, Tolerance.absolute(1e-6), "−2.8 × 10⁻⁷"),
        (1e-10, None, "+1 × 10⁻¹⁰"),
        (0.002, Tolerance.absolute(5), "+0.002"),
    ],
)
def test_a_tiny_difference_is_shown_only_if_it_matters(difference, tolerance, text):
    (comparison,) = Claim("gain", theory=1.0, sumo=1 + difference, tolerance=tolerance).comparisons
    assert format_difference(comparison) == text
