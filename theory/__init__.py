"""Linear systems with delays, and the papers' closed forms. Nothing here calls SUMO."""

from . import acc, cacc, guided
from .errors import NoPredictionError
from .peaks import Peak
from .quasipolynomial import QuasiPolynomial
from .roots import characteristic_roots
from .strings import PRESCRIBED, LinearString, LinearVehicle

__all__ = [
    "PRESCRIBED",
    "LinearString",
    "LinearVehicle",
    "NoPredictionError",
    "Peak",
    "QuasiPolynomial",
    "acc",
    "cacc",
    "characteristic_roots",
    "guided",
]
