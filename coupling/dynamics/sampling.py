"""A law that is called once a period, on what has been measured, and whose result is held."""

from ...controllers.base import Command, Controller, memory_of
from .laws import LawGroup, World
from .vehicles import Slots


class PresentGroup(LawGroup):
    """Reads for the start of the coming step, and so only what has been measured."""

    _steps_early = 1


class SampledGroup(PresentGroup):
    """All sample at whole multiples of the period; a newcomer also at its first step."""

    def __init__(self, world: World, kind: type[Controller], slots: Slots) -> None:
        super().__init__(world, kind, slots)
        self._stride = round(float(world.vehicles.period[slots[0]]) / world.step)
        self._newcomers = slots[world.vehicles.extra("holding")[slots] == 0]
        for name, initial in memory_of(kind).items():
            self._memory_column(name)[self._newcomers] = initial

    def is_due(self, tick: int) -> bool:
        return tick % self._stride == 0 or bool(len(self._newcomers))

    def sample(self, tick: int) -> Slots:
        """Call the law for those that are due. Returns them."""
        world, vehicles, due = self._world, self._world.vehicles, self
        if tick % self._stride:
            due = SampledGroup(world, self.kind, self._newcomers)
        result, slots = LawGroup.evaluate(due, tick * world.step), due.slots
        self.reads |= due.reads
        self._newcomers = slots[:0]
        vehicles.extra("holding")[slots] = 1
        vehicles.extra("held")[slots] = result.acceleration
        vehicles.smoothing[slots] = result.smoothing
        for name, rate in result.rates.items():
            vehicles.extra(f"held:{name}")[slots] = rate
        for name, value in result.memory.items():
            self._memory_column(name)[slots] = value
        return slots

    def evaluate(self, time: float) -> Command:
        """What it holds."""
        vehicles, slots = self._world.vehicles, self.slots
        rates = {name: vehicles.extra(f"held:{name}")[slots] for name in self.kind.states}
        return Command(vehicles.extra("held")[slots], vehicles.smoothing[slots], rates)
