"""Stringwise inside a user's own traci or libsumo loop."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from traci.step import StepListener

from ..controllers import InputError
from .fleet import ControllerLike, Fleet, check_attachable, checked_group, validated
from .settings.equipping import Outfitter
from .settings.events import EventTable
from .settings.radio import V2v

_COARSE_STEP = 0.25  # s


class _Listener(StepListener):
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def step(self, t: float = 0) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        self._fleet._step()
        return True


@contextmanager
def attach(
    sumo: Any,
    controller: ControllerLike | None = None,
    share: float = 1.0,
    *,
    groups: Sequence[Mapping[str, Any]] = (),
    v2v: Mapping[str, Any] | None = None,
    events: Sequence[Mapping[str, Any]] = (),
    seed: int = 0,
    envelope: bool = True,
    record: bool = True,
    **settings: Any,
) -> Iterator[Fleet]:
    """Drive vehicles after each `simulationStep()` in the block, and hand them back on leaving.

    `sumo` is the traci or libsumo module, a traci connection, or a connection's label.
    `controller`, `share` and `settings` are the keys of a scenario's [[vehicles]] table; `groups`
    holds further such tables, `v2v` the keys of [v2v], and `events` [[events]] tables. With no
    controller, only the vehicles given to `Fleet.take`, or that an event switches, are driven.
    `record=False` keeps no trajectories.
    """
    if controller is None and settings:
        raise InputError(f"attach: {next(iter(settings))}: needs a controller. Name one.")
    first = [] if controller is None else [{"controller": controller, "share": share, **settings}]
    tables = [checked_group(table) for table in (*first, *groups)]
    timed = [validated(EventTable, event, f"events.{n}.") for n, event in enumerate(events)]
    radio = validated(V2v, v2v or {}, "v2v.")
    sumo = _connection(sumo)
    step = sumo.simulation.getDeltaT()
    for table in tables + [event.group for event in timed if event.group]:
        check_attachable(table, step)
    if sumo.simulation.getOption("step-method.ballistic").lower() not in ("true", "1"):
        warnings.warn(
            "SUMO runs without --step-method.ballistic, so gaps are only first-order accurate and "
            "stability boundaries shift. Add that option.",
            stacklevel=3,
        )
    if step > _COARSE_STEP:
        warnings.warn(
            f"SUMO's step of {step:g} s is too coarse for these laws. Add --step-length 0.1.",
            stacklevel=3,
        )
    fleet = Fleet(sumo, tables, Outfitter(seed, step, radio, envelope, timed), record)
    listener = sumo.addStepListener(_Listener(fleet))
    try:
        fleet._step()  # picks up the vehicles that are already driving
        yield fleet
    finally:
        fleet._detach()
        with suppress(KeyError), warnings.catch_warnings(action="ignore"):  # gone after a close()
            sumo.removeStepListener(listener)


def _connection(sumo: Any) -> Any:
    """For the traci module, its present connection: the user may switch to another later."""
    import traci

    try:
        if isinstance(sumo, str):
            return traci.getConnection(sumo)
        if hasattr(sumo, "isLibsumo") and not sumo.isLibsumo():
            return traci.connection.check()
        sumo.simulation.getTime()
    except Exception as error:
        raise InputError(f"attach: no simulation is running ({error}). Start it first.") from None
    return sumo
