"""Claims: what a paper says, what theory predicts and what SUMO did, with a computed verdict."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

Value = float | bool | str | None
Verdict = Literal["agrees", "known difference", "differs", "not checked"]
#: How each verdict is shown. One that differs has no known cause, and must not look excused.
VERDICT_NAMES: dict[Verdict, str] = {
    "agrees": "agrees",
    "known difference": "known difference",
    "differs": "unexplained difference",
    "not checked": "not checked",
}

# Field and display name. The first value present is judged against each of the others.
_SOURCES = {"sumo": "SUMO", "theory": "theory", "reference": "reference", "paper": "paper"}

# In binary, 30.00 − 29.99 is slightly more than 0.01; that must not decide a verdict.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Tolerance:
    """How far a result may lie from the value it is compared with."""

    kind: Literal["absolute", "relative", "at most", "at least"]
    amount: float

    def __post_init__(self) -> None:
        if self.kind not in ("absolute", "relative", "at most", "at least"):
            raise ValueError(f"unknown kind of tolerance: {self.kind!r}")
        if not 0 <= self.amount < math.inf:
            raise ValueError(f"a tolerance must be finite and not negative, got {self.amount}")

    @classmethod
    def absolute(cls, amount: float) -> Self:
        """Within `amount` either way, in the claim's unit."""
        return cls("absolute", amount)

    @classmethod
    def relative(cls, fraction: float) -> Self:
        """Within `fraction` of the expected value either way: 0.01 is 1 %."""
        return cls("relative", fraction)

    @classmethod
    def at_most(cls, *, slack: float = 0.0) -> Self:
        """The expected value is an upper bound, which may be exceeded by `slack`."""
        return cls("at most", slack)

    @classmethod
    def at_least(cls, *, slack: float = 0.0) -> Self:
        """The expected value is a lower bound, which may be missed by `slack`."""
        return cls("at least", slack)

    def accepts(self, result: float, expected: float) -> bool:
        """Whether `result` is close enough to `expected`. NaN and infinity never are."""
        if not (math.isfinite(result) and math.isfinite(expected)):
            return False
        difference = result - expected
        excess = {"at most": difference, "at least": -difference}.get(self.kind, abs(difference))
        allowed = self.amount * abs(expected) if self.kind == "relative" else self.amount
        return bool(excess <= allowed + _ROUNDING * abs(expected))

    def __str__(self) -> str:
        if self.kind == "relative":
            return f"±{100 * self.amount:.3g} %"
        if self.kind == "absolute":
            return f"±{self.amount:.3g}" if self.amount else "equal"
        sign = "+" if self.kind == "at most" else "−"
        return f"{self.kind} {sign}{self.amount:.3g}" if self.amount else self.kind


_EQUAL = Tolerance.absolute(0.0)


@dataclass(frozen=True)
class Check:
    """A claim's result set against one source. `difference` is None for words and truth values."""

    source: str
    expected: float | bool | str
    difference: float | None
    tolerance: Tolerance
    agrees: bool


@dataclass(frozen=True)
class Claim:
    """One row of a report's table of claims.

    SUMO's value is judged against each other value that is present, so it can agree with theory
    and differ from the paper. Without a value from SUMO, theory is judged in its place. Numbers
    are compared within the tolerance (exactly, if there is none); words and truth values must
    be equal.

    Attributes:
        reference: A further value to judge against, such as that of a run without takeover.
        known_difference: Why the values differ. It changes the wording, never makes a pass.
        group: A heading shared with the neighbouring claims.
        number_format: A format specification for the values, such as ".2f".
        code: The kind of claim, for programs, such as "claim.ring-speed".
    """

    statement: str
    paper: Value = None
    theory: Value = None
    sumo: Value = None
    tolerance: Tolerance | None = None
    unit: str = ""
    _: KW_ONLY
    reference: Value = None
    known_difference: str = ""
    group: str = ""
    number_format: str = ""
    code: str = ""

    def __post_init__(self) -> None:
        for name in _SOURCES:
            # NumPy's bool is no bool, and JSON takes few of its scalars.
            if isinstance(value := getattr(self, name), np.generic):
                object.__setattr__(self, name, value.item())
        if len({_kind(value) for _, value in self._present()}) > 1:
            raise TypeError(
                f"the values of {self.statement!r} must be all numbers, all words or all booleans"
            )

    @classmethod
    def of(
        cls,
        statement: str,
        row: Mapping[str, Any],
        tolerance: Tolerance | None = None,
        unit: str = "",
        number_format: str = "",
    ) -> Self:
        """With the `paper`, `theory` and `sumo` of a table's row. NaN is no figure of a paper's."""
        paper, theory, sumo = map(row.get, ("paper", "theory", "sumo"))
        paper = paper if paper == paper else None
        return cls(statement, paper, theory, sumo, tolerance, unit, number_format=number_format)

    def _present(self) -> list[tuple[str, Any]]:
        values = ((label, getattr(self, name)) for name, label in _SOURCES.items())
        return [(label, value) for label, value in values if value is not None]

    def _compare(self, result: Any, source: str, expected: Any) -> Check:
        if _kind(result) is not float:
            return Check(source, expected, None, _EQUAL, result == expected)
        tolerance = self.tolerance or _EQUAL
        agrees = tolerance.accepts(result, expected)
        return Check(source, expected, result - expected, tolerance, agrees)

    @property
    def subject(self) -> str | None:
        """Whose value is judged: "SUMO" whenever it has one."""
        return next((label for label, _ in self._present()), None)

    @property
    def comparisons(self) -> tuple[Check, ...]:
        """The subject against theory, the reference and the paper, as far as they are present."""
        present = self._present()
        return tuple(self._compare(present[0][1], *other) for other in present[1:])

    @property
    def difference(self) -> float | None:
        """The subject less the first source it differs from, or the first of all if it agrees."""
        ordered = sorted(self.comparisons, key=lambda comparison: comparison.agrees)
        return ordered[0].difference if ordered else None

    @property
    def differs_from(self) -> tuple[str, ...]:
        """Those of "theory", "reference" and "paper" that lie outside the tolerance."""
        return tuple(each.source for each in self.comparisons if not each.agrees)

    @property
    def verdict(self) -> Verdict:
        """The outcome; "not checked" when there are fewer than two values to compare."""
        if not self.comparisons:
            return "not checked"
        if not self.differs_from:
            return "agrees"
        return "known difference" if self.known_difference.strip() else "differs"

    def unlike_the_paper(self, note: str) -> Self:
        """With this reason for differing from the paper, which excuses no other difference."""
        return replace(self, known_difference=note) if self.differs_from == ("paper",) else self

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `as_dict`. A comparison that lost its value to JSON still fails."""
        checks = list(stored["comparisons"].values())
        values = {name: stored[name] for name in _SOURCES}
        for name in ("sumo", *stored["comparisons"]) if checks else ():
            values[name] = math.nan if values[name] is None else values[name]
        words = ("statement", "code", "unit", "group", "known_difference", "number_format")
        tolerance = Tolerance(**checks[0]["tolerance"]) if checks else None
        return cls(tolerance=tolerance, **values, **{name: stored[name] for name in words})

    def as_dict(self) -> dict[str, Any]:
        """Plain data for strict JSON, in which NaN and infinity become None."""
        return {
            "statement": self.statement,
            "code": self.code,
            "group": self.group,
            "unit": self.unit,
            "number_format": self.number_format,
            **{name: _json_safe(getattr(self, name)) for name in _SOURCES},
            "difference": _json_safe(self.difference),
            "verdict": self.verdict,
            "differs_from": list(self.differs_from),
            "known_difference": self.known_difference,
            "comparisons": {
                each.source: {
                    "difference": _json_safe(each.difference),
                    "tolerance": {
                        "kind": each.tolerance.kind,
                        "amount": float(each.tolerance.amount),
                    },
                    "agrees": each.agrees,
                }
                for each in self.comparisons
            },
        }


def count_verdicts(claims: Iterable[Claim]) -> dict[Verdict, int]:
    """The number of claims with each verdict, zeros included."""
    verdicts = [claim.verdict for claim in claims]
    return {verdict: verdicts.count(verdict) for verdict in get_args(Verdict)}


def tally(claims: Iterable[Claim]) -> str:
    """Such as "55 agrees, 1 known difference"."""
    counts = count_verdicts(claims).items()
    return ", ".join(f"{count} {VERDICT_NAMES[verdict]}" for verdict, count in counts if count)


def grouped(groups: Mapping[str, Iterable[Claim]]) -> list[Claim]:
    """All claims in a row, each under its group's heading."""
    return [replace(claim, group=name) for name, own in groups.items() for claim in own]


def _kind(value: object) -> type:
    if isinstance(value, bool):
        return bool
    if isinstance(value, str):
        return str
    if isinstance(value, int | float):
        return float
    raise TypeError(f"a claim takes numbers, words and booleans, not {type(value).__name__}")


def _json_safe(value: Value) -> Value:
    return None if isinstance(value, float) and not math.isfinite(value) else value
