"""A network's vehicles over their lives: loaded, on the road, given another type, and gone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..sumo_networks.stand_ins import own_type
from .driver import Driver
from .dynamics.equipment import Equipment
from .recording import Sink
from .sumo.adapter import Adapter
from .sumo.entrance import Entrance
from .sumo.takeover import Takeover
from .watch import Watch

_TYPE_STRIDE = 20  # steps between looks at the types, where nothing is known to change them


@dataclass(frozen=True)
class Trip:
    """It ended at the vehicle's goal, or where SUMO removed it."""

    vehicle: str
    start: float
    end: float


class Traffic:
    """Call `step` after each SUMO step. `choose` says who is to drive a vehicle as it now is."""

    def __init__(
        self,
        adapter: Adapter,
        takeover: Takeover,
        choose: Callable[[str], Equipment],
        sinks: Sequence[Sink],
    ) -> None:
        self.adapter, self._sumo = adapter, adapter.sumo
        self._takeover, self._choose = takeover, choose
        self.driver = Driver(adapter, takeover, choose, sinks)
        self.entrance = Entrance(self._sumo, takeover, choose)
        self.watch = Watch(self.driver)
        self.trips: list[Trip] = []
        self.departures = 0
        self._starts: dict[str, float] = {}  # of each id's latest trip
        #: Whether a user, a calibrator or a ToC device may give a vehicle another type.
        self._types_change = takeover.user_edits or bool(self._sumo.calibrator.getIDCount())
        self._restarting = True
        self._departed: Sequence[str] = ()

    def step(self, tick: int) -> None:
        self.sense(tick)
        self.act(tick)

    def sense(self, tick: int) -> None:
        driver, simulation, domain = self.driver, self._sumo.simulation, self._sumo.vehicle
        driver.time = round(tick * driver.step_length, 9)
        present, self._departed = domain.getIDList(), simulation.getDepartedIDList()
        if self._restarting:
            departures = {
                vehicle: domain.getDeparture(vehicle) for vehicle in domain.getLoadedIDList()
            }
            self._starts = {vehicle: time for vehicle, time in departures.items() if time >= 0}
            self.departures, self._restarting = len(self._starts), False
        else:
            self.departures += len(self._departed)
            for vehicle in self._departed:
                self._depart(vehicle, present)
        if not self._types_change:
            entered = self._departed if len(driver.vehicles) else present
            self._types_change = any(
                domain.getParameter(vehicle, "has.toc.device") == "true"
                for vehicle in entered
                if vehicle in present
            )
        for vehicle in simulation.getArrivedIDList():
            self._takeover.forget(vehicle)
            self.trips.append(Trip(vehicle, self._starts.get(vehicle, driver.time), driver.time))
        self._follow_types(tick, present)
        driver.sense(tick, present)

    def act(self, tick: int) -> None:
        driver = self.driver
        driver.act()
        self.entrance.step(self._departed, driver.vehicles, driver.latest.speed)
        self.watch(tick)

    def restart(self) -> None:
        """Let every vehicle start afresh at the next step, since its past no longer applies."""
        self._restarting = True
        self.driver.restart()

    def reassign(self, vehicle: str) -> None:
        """Choose anew for this vehicle, if it is on the road."""
        if vehicle in self.driver.vehicles.slot_of:
            self.driver.reassigned[vehicle] = self._choose(vehicle)

    def _depart(self, vehicle: str, present: Sequence[str]) -> None:
        if vehicle in self._starts:
            self.driver.note("id-reuse", vehicle, detail="another vehicle has had this id")
            self.driver.renew(vehicle)
            if vehicle in present:
                self._takeover.renew(vehicle)
        self._starts[vehicle] = self.driver.time

    def _follow_types(self, tick: int, present: Sequence[str]) -> None:
        driver, left_as = self.driver, self._takeover.type_ids
        for vtype, parts in self._takeover.edited_types().items():
            driver.note("type-edit", "", detail=f"{', '.join(parts)} of type {vtype}")
            for vehicle in present:
                if own_type(left_as.get(vehicle, ""), vehicle) == vtype:
                    self.reassign(vehicle)
        if tick % _TYPE_STRIDE and not self._types_change:
            return
        known = list(filter(driver.vehicles.slot_of.__contains__, present))
        before, now = list(map(left_as.get, known)), self.adapter.texts("TypeID", known)
        if before == now:
            return
        for vehicle, old, new in zip(known, before, now, strict=True):
            if old is None or old == new:
                continue
            self.reassign(vehicle)
            if (old := own_type(old, vehicle)) != (new := own_type(new, vehicle)):
                driven_by = driver.reassigned[vehicle].driven_by
                driver.note("type-change", vehicle, detail=f"{old} to {new}, driven by {driven_by}")
