"""Values as a report shows them."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from .claims import Comparison

DASH = "–"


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
    """Like `format_value`, but a failed measurement does not look like a missing one."""
    return "NaN" if isinstance(value, float) and math.isnan(value) else format_value(value, spec)


def format_difference(comparison: Comparison) -> str:
    """A difference in the terms of its tolerance, so that the two can be compared by eye."""
    difference, expected = comparison.difference, comparison.expected
    if difference is None:
        return "same" if comparison.agrees else "not the same"
    if difference == 0 or not math.isfinite(difference):
        return format_claimed(difference)
    if comparison.tolerance.kind == "relative" and expected != 0:
        return f"{_signed(100 * difference / abs(float(expected)))} %"
    return _signed(difference)


def _signed(number: float) -> str:
    size = abs(number)
    return format_value(number, "+,.0f" if size >= 100 else "+.3g" if size >= 0.1 else "+.2g")
