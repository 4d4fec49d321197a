"""The answer to one question about a run, and the claims that back it."""

from dataclasses import dataclass, field

import pandas as pd

from ...controllers.notes import Note, note, number
from ..measurement.claims import Claim, Tolerance

SETTLED = 0.1  # m/s; a vehicle whose speed is off by less counts as undisturbed
STEADY = 1e-4  # m/s or m/s²; less than this is rounding
SAME = 0.01  # of a measure; two values that differ by less are not told apart


@dataclass
class Answer:
    """What one question's module found.

    Attributes:
        question: A key of the table `title` in wordings.toml, or "traffic".
        measures: The numbers of the answer, by the names in `MEASURES`.
        tables: What the first figure needs, beside the run's own files.
        vehicles: Those that the first figure shows.
        subject: The vehicle whose speed is compared with the linear theory; by default the last.
    """

    question: str
    sentences: list[Note]
    measures: dict[str, float] = field(default_factory=dict)
    claims: list[Claim] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    vehicles: list[str] = field(default_factory=list)
    subject: str | None = None


#: The label and unit of each measure of an answer. The one that matters most comes first.
MEASURES = {
    "final_speed": ("mean speed at the end", "m/s"),
    "speed_range": ("range of the speeds at the end", "m/s"),
    "reach": ("number of vehicles that are disturbed", ""),
    "reference_gain": ("gain from the reference speed to the driver behind the AV", ""),
    "reference_error": ("largest difference of the guided driver from the reference speed", "m/s"),
    "settling_time": ("time that the speeds take to settle", "s"),
    "growth": ("factor by which the RMS acceleration changes from head to tail", ""),
    "largest_change": ("largest change of a speed", "m/s"),
    "last_rms_acceleration": ("RMS acceleration of the last vehicle", "m/s²"),
}


def claim(
    statement: Note,
    theory: float,
    sumo: float,
    tolerance: Tolerance,
    unit: str = "",
    why: Note | None = None,
    number_format: str = "",
) -> Claim:
    """A number from SUMO against its prediction. `why` is a shown cause of a difference."""
    known = why.text if why and not tolerance.accepts(sumo, theory) else ""
    words = {"code": statement.code, "known_difference": known, "number_format": number_format}
    return Claim(statement.text, None, float(theory), float(sumo), tolerance, unit, **words)


def verdict_on(checked: Claim) -> Note:
    """A sentence with both values of a claim, and its verdict."""

    def amount(value: object) -> str:
        assert isinstance(value, float)
        text = format(value, checked.number_format) if checked.number_format else number(value)
        return f"{text} {checked.unit}".strip().replace("-", "−")

    codes = {"agrees": "verdict.agrees", "known difference": "verdict.known"}
    return note(
        codes.get(checked.verdict, "verdict.unexplained"),
        statement=checked.statement,
        theory=amount(checked.theory),
        sumo=amount(checked.sumo),
        reason=checked.known_difference,
    )


def settling(errors: pd.Series) -> tuple[float | None, float]:
    """From when on these differences of speed stay below `SETTLED`, and the largest near the end.

    The time is None unless they stay there long enough to rule out a mere change of sign.
    """
    times = errors.index.to_numpy(float)
    quiet = max(5.0, 0.1 * (times[-1] - times[0]))
    left = float(errors.loc[times[-1] - quiet :].max())
    outside = times[errors.to_numpy() > SETTLED]
    if left > SETTLED:
        return None, left
    return float(times[times > outside[-1]][0] if len(outside) else times[0]), left
