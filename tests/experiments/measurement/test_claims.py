import json
import math
import subprocess
import sys

import numpy as np
import pytest

from stringwise.experiments.measurement.claims import Claim, Tolerance, count_verdicts

CLOSE = Tolerance.absolute(0.01)


@pytest.mark.parametrize(
    ("tolerance", "expected", "inside", "outside"),
    [
        (CLOSE, 29.99, [30.0, 29.98], [30.001, 29.979]),
        (Tolerance.relative(0.1), -2.0, [-2.2, -1.8], [-2.21, -1.79]),
        (Tolerance.relative(0.1), 0.0, [0.0], [1e-9]),
        (Tolerance.at_most(slack=0.01), 1.0, [-5.0, 1.01], [1.011, -math.inf]),
        (Tolerance.at_least(), 1.0, [1.0, 9.0], [0.999, math.inf]),
    ],
)
def test_tolerances(tolerance, expected, inside, outside):
    assert all(tolerance.accepts(value, expected) for value in inside)
    assert not any(tolerance.accepts(value, expected) for value in [*outside, math.nan])
    assert not tolerance.accepts(expected, math.nan)


@pytest.mark.parametrize("amount", [-1.0, math.nan, math.inf])
def test_meaningless_tolerances_are_refused(amount):
    with pytest.raises(ValueError, match="finite and not negative"):
        Tolerance.absolute(amount)


def test_the_verdict_names_the_source_that_differs():
    claim = Claim("spread", 1.037, 1.41, 1.412, CLOSE)
    assert (claim.verdict, claim.differs_from) == ("differs", ("paper",))
    assert Claim.from_dict(claim.as_dict()).as_dict() == claim.as_dict()
    assert claim.difference == pytest.approx(0.375)
    assert Claim("x", 1, 1, 1, reference=2).differs_from == ("reference",)


def test_a_note_on_the_paper_excuses_no_difference_from_theory():
    assert Claim("x", 1.0, 1.2, 1.2, CLOSE).unlike_the_paper("why").verdict == "known difference"
    assert Claim("x", 1.0, 1.0, 1.2, CLOSE).unlike_the_paper("why").verdict == "differs"


def test_an_explanation_never_makes_a_pass():
    assert Claim("x", 1.0, None, 2.0, CLOSE, known_difference="why").verdict == "known difference"
    assert Claim("x", 1.0, None, 2.0, CLOSE, known_difference=" ").verdict == "differs"
    assert Claim("x", 1.0, None, 1.0, CLOSE, known_difference="why").verdict == "agrees"


def test_qualitative_claims_need_equality_whatever_the_tolerance():
    assert Claim("stable", True, np.True_, True).verdict == "agrees"
    assert Claim("stable", True, True, False, Tolerance.absolute(5)).verdict == "differs"
    assert Claim("region", "I", "II", "II").differs_from == ("paper",)
    with pytest.raises(TypeError, match="all numbers"):
        Claim("mixed", True, None, 1.0)


def test_missing_values():
    unsimulated, alone = Claim("gap", 0.57, 0.571, None, CLOSE), Claim("speed", sumo=3.0)
    assert (unsimulated.subject, alone.difference) == ("theory", None)
    assert count_verdicts([unsimulated, alone, Claim("nothing")]) == {
        "agrees": 1,
        "known difference": 0,
        "differs": 0,
        "not checked": 2,
    }


def test_as_dict_is_strict_json():
    claim = Claim("gain", np.int64(1), math.inf, np.float32("nan"), CLOSE)
    data = json.loads(json.dumps(claim.as_dict(), allow_nan=False))
    assert [data[key] for key in ("paper", "theory", "sumo")] == [1, None, None]
    assert (data["verdict"], data["differs_from"]) == ("differs", ["theory", "paper"])


def test_claims_do_not_load_matplotlib():
    code = "import sys, stringwise.experiments.measurement.claims\n"
    code += "print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[-1] == "False"
