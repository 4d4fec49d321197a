"""The laws that a fit tries. `acc` has an estimator of its own; all others share one."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from ...controllers import Acc, Controller, InputError, SumoModel
from ...controllers.base import Array, memory_of, period_of
from ...controllers.errors import suggest
from ...controllers.estimation.acc_fit import AccEstimate, estimate_acc
from ...controllers.estimation.acc_priors import Belief, Known
from ...controllers.estimation.acc_replay import replay
from ...controllers.estimation.following import stretches
from ...controllers.estimation.law_fit import LawEstimate, estimate_law
from ...controllers.estimation.law_priors import HARDWARE, LawPrior, numeric_names
from ...controllers.estimation.law_replay import require_recorded
from ...controllers.linear.steady import Steady, probe
from ..scenario import load_scenario

Law = str | PathLike[str] | Controller | type[Controller]
Estimate = AccEstimate | LawEstimate


@dataclass(frozen=True, eq=False)
class Candidate:
    """A law to fit, the file that it comes from, if any, and what is known of its parameters.

    A record has rows of time, speed, the predecessor's speed and gap.
    """

    law: Controller
    files: list[str]
    known: Known

    @property
    def is_acc(self) -> bool:
        return type(self.law) is Acc

    def estimate(self, record: Array) -> Estimate:
        if self.is_acc:
            return estimate_acc(*record, known=self.known)
        return estimate_law(self.law, stretches(*record), self.known)

    def replay(self, estimate: Estimate, record: Array) -> tuple[Array, Array]:
        if isinstance(estimate, AccEstimate):
            return replay(estimate.values, *record)
        return estimate.replay(*record)

    def table(self, estimate: Estimate) -> dict[str, Any]:
        """The scenario's [[vehicles]] table."""
        params = self.law.model_dump() | estimate.values
        hardware = {name: params.pop(name) for name in HARDWARE}
        return {"controller": self.law.name, "params": params, **hardware}


def candidates(controller: Law | Sequence[Law] | None, known: Known) -> list[Candidate]:
    """Refuses what cannot be fitted, before any file is read. Each law gets its part of `known`."""
    given: Any = "acc" if controller is None else controller
    if isinstance(given, str) or not isinstance(given, Sequence):
        given = [given]
    found: dict[str, Candidate] = {}
    for law, files in map(_loaded, given):
        _check_fittable(law)
        names = {name.lower(): name for name in numeric_names(law)}
        own = {names[key.lower()]: value for key, value in known.items() if key.lower() in names}
        if (
            found.setdefault(law.name, Candidate(law, files, own)).law.model_dump()
            != law.model_dump()
        ):
            raise InputError(
                f"controller: '{law.name}' is given twice, with other values. Keep one."
            )
    if not found:
        raise InputError("controller: the list is empty. Name a law, such as acc, idm or ovm.")
    names = {name for candidate in found.values() for name in numeric_names(candidate.law)}
    for key in known:
        if key.lower() not in map(str.lower, names):
            raise InputError(f"known: there is no parameter '{key}'. {suggest(key, names)}")
    for candidate in found.values():
        if not candidate.is_acc:
            LawPrior.of(candidate.law, candidate.known)
        elif Belief.from_known(candidate.known).stable_start() is None:
            raise InputError("known: no plant-stable law has these values. Hold fewer, or others.")
    return list(found.values())


def _check_fittable(law: Controller) -> None:
    if isinstance(law, SumoModel):
        raise InputError(
            f"controller '{law.name}' cannot be fitted: SUMO drives it by a law of its own, which "
            "cannot be replayed here. Choose one such as acc, idm or ovm."
        )
    if period_of(type(law)) or memory_of(type(law)):
        raise InputError(
            f"controller '{law.name}' cannot be fitted: it is sampled, and a fit replays a law at "
            "every moment. Fit a version without period and memory."
        )
    for signal, _ in probe(law, Steady(15.0, 25.0))[1]:
        if signal != "state":
            require_recorded(law.name, signal)
    if not law.follows:
        raise InputError(
            f"controller '{law.name}' cannot be fitted: it does not follow the car ahead. Choose "
            "a law that does, such as acc, idm or ovm."
        )
    if taken := [name for name in HARDWARE if name in type(law).model_fields]:
        raise InputError(
            f"controller '{law.name}' cannot be fitted: its parameter {taken[0]} has the name of "
            "the vehicle's own. Rename it."
        )


def _loaded(given: Any) -> tuple[Controller, list[str]]:
    """The law and its file, as a run takes them."""
    given = fspath(given) if isinstance(given, PathLike) else given
    try:
        scenario = load_scenario({"vehicles": [{}]}, controller=given)
    except InputError as error:
        message = str(error).removeprefix("scenario: vehicles.0.")
        if message.startswith("params"):
            message = (
                f"controller: {message} A fit starts from the defaults: give each a valid one."
            )
        raise InputError(message) from None
    law = scenario.vehicles[0].law
    assert law is not None
    return law, scenario.controller_files
