"""Functions in the agents' seats, as sampled laws."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...controllers import Command, Controller, Reader
from ...controllers.base import Array
from ...coupling.dynamics.laws import law_classes
from ...coupling.dynamics.sampling import SampledGroup
from .functions import Observe, called, observed, one_each

#: The commands of the agents that are due.
Decide = Callable[[SampledGroup], Command | Array]


def agent_law(title: str, decide: Decide, observe: Observe, following: bool) -> Controller:
    """A law that asks `decide` only on the road. In steady driving it just shows what it reads."""

    class Seated(Controller):
        name = title
        follows = following

        def law(self, read: Reader) -> Command | Array:
            if isinstance(read, SampledGroup):
                return decide(read)
            return np.zeros(len(observed(observe, read)))

    return Seated()


def by_policy(
    policy: Callable[[Array], ArrayLike], observe: Observe, agents: Sequence[str]
) -> Decide:
    """Calls `policy` once for each scenario, with the rows that the environment would give."""
    row_of = {agent: row for row, agent in enumerate(agents)}

    def decide(due: SampledGroup) -> Array:
        read, vehicles = _with_peers(due), due._world.vehicles
        seen, tracks = observed(observe, read), vehicles.track[read.slots]
        names = vehicles.ids_at(read.slots)  # with a prefix, if scenarios share the simulation
        rows = np.array([row_of[n if n in row_of else n.partition("_")[2]] for n in names])
        commands = np.zeros(len(vehicles))
        for track in np.unique(tracks):
            own = tracks == track
            observations = np.zeros((len(agents), seen.shape[1]))
            observations[rows[own]] = seen[own]
            actions = called("the policy", policy, observations)
            commands[read.slots[own]] = one_each("the policy", actions, len(agents))[rows[own]]
        return commands[due.slots]

    return decide


def _with_peers(due: SampledGroup) -> SampledGroup:
    """Also the other agents of their scenarios, since one that has just entered is due alone."""
    world = due._world
    slots, track = dict(law_classes(world.vehicles))[due.kind], world.vehicles.track
    slots = slots[np.isin(track[slots], track[due.slots])]
    if len(slots) == len(due.slots):
        return due
    read = SampledGroup(world, due.kind, slots)
    read.time, read.reads = due.time, due.reads
    return read
