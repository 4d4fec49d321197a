"""Each way of reading many vehicles over the socket, against traci's own getters."""

import pytest
import traci

from stringwise.coupling.sumo.adapter import Adapter, SubscribingAdapter
from stringwise.coupling.sumo.session import open_sumo
from stringwise.sumo_networks.user_config import adopt
from support import A10KW

QUANTITIES = ("Speed", "Distance", "AllowedSpeed", "SpeedWithoutTraCI")
# A response states its length in one byte if it can, and in five if not.
AWKWARD_IDS = ["größe→車", *("x" * length for length in (225, 238, 239, 240, 300))]


@pytest.fixture
def sumo(tmp_path):
    config = adopt(A10KW, tmp_path, 0.1, 0, None).config
    with open_sumo(config, ["--no-warnings"], "traci") as connection:
        connection.simulationStep(1.0)
        route = connection.vehicle.getRouteID(connection.vehicle.getIDList()[0])
        for name in AWKWARD_IDS:
            connection.vehicle.add(name, route, departLane="best", departPos="free")
        connection.simulationStep(20.0)
        yield connection


@pytest.mark.parametrize("kind", [Adapter, SubscribingAdapter])
def test_an_adapter_reads_what_the_getters_read(sumo, kind):
    adapter, present = kind(sumo), sumo.vehicle.getIDList()
    assert set(AWKWARD_IDS) <= set(present)
    for vehicle in present:
        adapter.watch(vehicle, QUANTITIES, 100.0)
    repeats = 1 + 1000 // len(present)  # more than one message holds
    for quantity in QUANTITIES:
        expected = list(map(getattr(sumo.vehicle, f"get{quantity}"), present))
        assert adapter.read(quantity, present * repeats).tolist() == expected * repeats
    leaders = adapter.leaders(present, [100.0] * len(present))
    found = [leader if leader[0] else None for leader in leaders]
    assert found == [sumo.vehicle.getLeader(vehicle, 100.0) for vehicle in present]
    assert None in found
    assert any(leader and leader[0] in AWKWARD_IDS for leader in found)
    assert adapter.read("Speed", []).tolist() == []


def test_an_error_amid_a_batch_is_raised_and_leaves_the_connection_usable(sumo):
    first, second = sumo.vehicle.getIDList()[:2]
    with pytest.raises(traci.TraCIException, match="Vehicle 'ghost' is not known"):
        Adapter(sumo).read("Speed", [first, "ghost", second])
    assert sumo.simulation.getTime() == 20.0
