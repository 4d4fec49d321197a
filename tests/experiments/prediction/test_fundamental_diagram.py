"""Open roads without SUMO: their settings, their arrivals, and their capacity."""

import numpy as np
import pytest

from stringwise.controllers import InputError
from stringwise.experiments import analyze, load_scenario
from stringwise.experiments.scenario.open_road import arrivals
from support import string

STEADY = {"demand": {"main": 2000}, "humans": {"speed_spread": 0, "imperfection": 0}}
HUMAN, LINKED, UNLINKED = 4 + 2.5 + 1.2 * 30, 4 + 1 + 0.6 * 30, 4 + 1 + 1.2 * 30


@pytest.mark.parametrize("share", [0, 0.3, 0.75, 1])
@pytest.mark.parametrize("most", [None, 1, 3])
def test_capacity_follows_from_who_follows_whom(share, most):
    group = {"controller": "cacc", "share": share, "max_platoon": most}
    found = analyze(STEADY | {"road": {"lanes": 2}, "vehicles": [group]})
    size, spacings = 0, []
    for equipped in np.random.default_rng(0).random(50_000) < share:
        joins = 0 < size < (most or np.inf)
        spacings.append(HUMAN if not equipped else LINKED if joins else UNLINKED)
        size = (size + 1 if joins else 1) * equipped
    assert found.capacity == pytest.approx(2 * 3600 * 30 / np.mean(spacings), rel=0.003)
    points = found.fundamental_diagram
    assert points.density.is_monotonic_increasing
    assert points.density.max() == pytest.approx(2000 / (6.5 - 1.5 * share))
    assert found.as_dict()["capacity"] == points.flow.max()


@pytest.mark.parametrize(
    ("law", "tables", "spacing"),
    [
        ("cacc", {"v2v": {"range": 5}}, UNLINKED),
        ("cacc", {"v2v": {"loss": 1}}, UNLINKED),
        ("path-cacc", {"step": 0.2}, 4 + 2 + 0.2 * 30),
    ],
)
def test_the_radio_and_the_envelope_can_widen_the_gap(law, tables, spacing):
    points = analyze(STEADY | tables | {"vehicles": [{"controller": law}]}).fundamental_diagram
    assert points.query("speed == 30").flow.max() == pytest.approx(3600 * 30 / spacing)


def test_a_range_counts_with_its_mean_and_trucks_set_the_pace():
    drawn = {"controller": "acc", "params": {"time_gap": [1.0, 2.0]}}
    assert analyze(STEADY | {"vehicles": [drawn]}).capacity == pytest.approx(108000 / 51, rel=0.03)
    mixed = analyze(STEADY | {"demand": {"main": 2000, "trucks": 0.25}})
    assert mixed.capacity == pytest.approx(3600 * 25 / (6 + 2.5 + 1.2 * 25))


@pytest.mark.parametrize("group", [{"controller": "sumo-idm"}, {"controller": "acc", "ids": "r*"}])
def test_an_unknown_mix_has_no_capacity(group):
    found = analyze(STEADY | {"vehicles": [group]})
    assert found.capacity is None
    assert found.fundamental_diagram is None
    assert found.as_dict()["capacity_reason"]


def test_arrivals_rest_on_the_seed_and_not_on_the_share():
    def due(**changes):
        ramp = load_scenario("on-ramp", changes)
        return arrivals(ramp.open_road, ramp.demand, ramp.humans, ramp.seed, 3600)

    assert due() == due(vehicles=[]) != due(seed=1)
    headways = np.diff([each.time for each in due() if each.gate.route == "main"])
    assert [headways.mean(), headways.std()] == pytest.approx([2, 2], rel=0.1)


def test_a_string_is_stored_without_the_keys_of_an_open_road():
    stored = load_scenario(string()).model_dump(exclude_none=True)
    assert not {"demand", "humans", "measure", "lanes", "length"} & {*stored, *stored["road"]}


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("on-ramp", {"road.kind": "ring"}, "demand"),
        ("on-ramp", {"road.kind": "straight"}, "demand.ramp"),
        ("on-ramp", {"road.length": 500}, "road.length"),
        ("on-ramp", {"road.cut_in_vehicles": 2}, "road.cut_in_vehicles"),
        ("on-ramp", {"vehicles.0.count": 2}, "vehicles.0.count"),
        ("on-ramp", {"vehicles.0.length": 9}, "vehicles.0.length"),
        ("on-ramp", {"measure.begin": 600}, "measure.begin"),
        ("on-ramp", {"measure.detectors": [5000]}, "measure.detectors"),
        ("on-ramp", {"measure.corridor": "main"}, "measure.corridor"),
        ("on-ramp", {"rsu": {"position": 5000, "range": 100}}, "rsu.position"),
        ("sine-cacc", {"road.lanes": 2}, "road.lanes"),
        ("sine-cacc", {"humans.time_gap": 1}, "humans"),
    ],
)
def test_keys_that_do_not_fit_are_refused(name, changes, key):
    with pytest.raises(InputError, match=f"{name}: {key}: "):
        load_scenario(name, changes)
