"""Values as a report shows them."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ...measurement.claims import Check

DASH = "–"

_ROUNDING = 1e-14  # relative; what a change of unit leaves on a printed figure
_SMALL = 1e-4  # below which a number would need an exponent
_NEGLIGIBLE = 0.01  # of the tolerance
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def format_value(value: object, spec: str = "") -> str:
    """A value as text. Numbers follow the format `spec`, or else show four significant digits."""
    if value is None or value is pd.NA or value is pd.NaT:
        return DASH
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    if math.isnan(value):
        return DASH
    if math.isinf(value):
        return "∞" if float(value) > 0 else "−∞"
    if not spec:
        whole = isinstance(value, Integral) or 999.95 <= abs(float(value)) < 1e9 or value == 0
        spec = "z,.0f" if whole else "#.4g"
    return format(value, spec).replace("-", "−")


def format_claimed(value: object, spec: str = "") -> str:
    """Like `format_value`, but a failed measurement does not look like a missing one.

    Nor is a figure that needs fewer decimals than `spec` gives, such as a paper's, padded with
    zeros: they would claim a precision that it was not printed with.
    """
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    text = format_value(value, spec)
    if isinstance(value, Real) and spec.endswith("f") and "." in text:
        shown = float(text.replace("−", "-").replace(",", ""))
        if math.isclose(shown, value, rel_tol=_ROUNDING):
            return text.rstrip("0").removesuffix(".")
    return text


def format_difference(comparison: Check) -> str:
    """A difference in the terms of its tolerance, so that the two can be compared by eye."""
    difference, expected = comparison.difference, comparison.expected
    if difference is None:
        return "same" if comparison.agrees else "not the same"
    if difference == 0 or not math.isfinite(difference):
        return format_claimed(difference)
    allowed, unit = comparison.tolerance.amount, ""
    if comparison.tolerance.kind == "relative":
        if expected == 0:
            return _signed(difference)
        difference, allowed, unit = 100 * difference / abs(float(expected)), 100 * allowed, " %"
    if abs(difference) < min(_SMALL, _NEGLIGIBLE * allowed):
        return f"≈ 0{unit}"
    return _signed(difference) + unit


def _signed(number: float) -> str:
    size = abs(number)
    text = format_value(number, "+,.0f" if size >= 100 else "+.3g" if size >= 0.1 else "+.2g")
    digits, _, exponent = text.partition("e−")
    return f"{digits} × 10⁻{exponent.lstrip('0').translate(_RAISED)}" if exponent else text
