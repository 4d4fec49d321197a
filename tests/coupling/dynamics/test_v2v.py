"""Imperfect V2V in real SUMO, and the channel's statistics without it."""

import numpy as np
import pandas as pd
import pytest

from stringwise.controllers import Controller, VehicleDefaults
from stringwise.coupling.dynamics.channels import Channels
from stringwise.coupling.dynamics.vehicles import Vehicles
from stringwise.coupling.settings.equipping import Outfitter
from stringwise.coupling.settings.radio import V2v
from stringwise.coupling.settings.vehicles import Group
from stringwise.experiments import load_scenario, simulate
from stringwise.experiments.runs.tables import by_time
from support import sine_leader, string


def channels_of(count, **v2v):
    outfitter, names = Outfitter(0, 0.1, V2v(**v2v), False), [f"v{n}" for n in range(count)]
    equipment = [outfitter.equip(Group(controller="cacc"), name) for name in names]
    vehicles = Vehicles()
    vehicles.append(names, equipment, [item.columns() for item in equipment])
    return vehicles, Channels(vehicles, np.arange(count), 0.1)


def deliveries(**v2v):
    vehicles, channels = channels_of(300, **v2v)
    rows = []
    for tick in range(1000):
        rows.append(channels.delivered(tick, np.full(300, 20.0))[0])
        vehicles.fresh[:] = False
    return np.array(rows)


@pytest.mark.parametrize(
    ("loss", "burst", "length"), [(0.3, 0, 1 / 0.7), (0.5, 2, 20), (0.1, 0.5, 5)]
)
def test_loss_has_its_share_and_its_mean_burst_length(loss, burst, length):
    lost = ~deliveries(loss=loss, burst=burst)
    assert lost.mean() == pytest.approx(loss, abs=0.015)
    assert lost[:-1].sum() / (lost[:-1] & ~lost[1:]).sum() == pytest.approx(length, rel=0.05)


def test_beacons_range_and_outages():
    assert deliveries(rate=3).mean() == pytest.approx(0.3, abs=0.002)
    assert not deliveries(range=19).any()
    assert not deliveries(loss=1).any()
    assert np.flatnonzero(~deliveries(outages=[[2, 2.5]])[:, 0]).tolist() == [20, 21, 22, 23, 24]


def test_delay_varies_by_link_and_in_time():
    channels = channels_of(50, delay=[0.05, 0.1], jitter=0.2)[1]
    delays = np.array([channels.delays(tick) for tick in range(300)])
    assert 0.05 <= delays.min() < delays.max() <= 0.3
    assert np.ptp(delays, axis=0).min() > 0.1
    assert np.abs(np.diff(delays, axis=0)).max() <= 0.02


class Echo(Controller):
    """Commands what it hears, so that its recorded command shows what arrived."""

    name = "echo"
    vehicle = VehicleDefaults(connected=True)

    def law(self, read):
        return read("predecessor_command")


def heard(**v2v):
    scenario = string(Echo, 1, leader=sine_leader(0.5, 1.0), initial={"spacing": 100}, v2v=v2v)
    commands = by_time(simulate([scenario])[0].trajectories(), "command")
    return commands.v0, commands.v1


def test_a_slow_beacon_is_held_and_a_stale_one_is_dropped():
    sent, received = heard(delay=0.3, rate=2, outages=[[10, 20]], timeout=0.5)
    # A beacon is held for five steps, the first of which has its mean with the one before.
    held = received.iloc[20:100].round(9).value_counts()
    assert (held == 4).sum() in (15, 16)
    ages = np.arange(0.3, 0.9, 0.001)
    for time in (3.0, 7.7):
        assert np.abs(np.interp(time - ages, sent.index, sent) - received[time]).min() < 1e-3
    assert received.loc[10.4] != 0
    assert (received.loc[11.4:20.2] == 0).all()
    assert (received.loc[21:] != 0).all()


def test_in_an_outage_cacc_widens_its_gap_smoothly_and_returns():
    outcome = simulate([string("dc-cacc", 3, v2v={"outages": [[10, 60]]}, duration=130)])[0]
    frame = outcome.trajectories()
    gaps, modes = by_time(frame, "gap").v3, by_time(frame, "mode").v3
    assert gaps[[9.0, 60.0, 130.0]].tolist() == pytest.approx([13, 25, 13], abs=0.1)
    assert modes[modes != modes.shift()].tolist() == ["follow", "fallback", "follow"]
    first = outcome.vehicles.loc["v1"]
    assert max(-first.min_acceleration, first.max_acceleration) < 1.5


def test_a_long_string_falls_back_and_returns_gently_even_without_the_envelope():
    scenario = load_scenario(
        "brake-dc-cacc", {"leader": {"speed": 25}, "v2v.outages": [[5, 80]], "duration": 240}
    )
    outcome = simulate([scenario])[0]
    metrics, frame = outcome.metrics, outcome.trajectories()
    assert frame.speed.max() < 29  # closing all gaps at once would take the tail to 39 m/s
    assert frame.gap.tail(21).tolist() == pytest.approx([16] * 21, abs=0.1)
    assert metrics["min_gap"] > 10
    assert -2 < metrics["min_acceleration"] < metrics["max_acceleration"] < 2


def test_a_string_recovers_from_short_dropouts_but_a_stored_one_reruns_as_it_did():
    link = {"loss": 0.1, "burst": 1}
    variants = [{}, {"v2v": link | {"recovery": "fixed"}}, {"format": 1}]
    scenarios = [string("dc-cacc", 8, **{"v2v": link, "duration": 150} | v) for v in variants]
    matched, fixed, stored = simulate(scenarios, trajectories=False)
    assert matched.metrics["fallback_share"] < 0.25 < 0.7 < fixed.metrics["fallback_share"]
    assert stored.metrics == fixed.metrics
    assert stored.metrics["mean_speed"] == pytest.approx(
        19.873735232500156, abs=1e-9
    )  # as released
    assert 'recovery = "matched"' in matched.scenario.to_toml()


def test_the_times_of_a_fade_are_keys():
    v2v = {"outages": [[5, 10]], "fade_out": 1, "hold_off": 3, "fade_in": 4, "recovery": "fixed"}
    frame = simulate([string("cacc", 1, v2v=v2v | {"timeout": 0}, duration=25)])[0].trajectories()
    times = frame.time[frame["mode"] == "fallback"]
    assert (times.min(), times.max()) == pytest.approx((5, 17), abs=0.25)


def test_heavy_loss_causes_no_chatter():
    outcome = simulate([string("dc-cacc", 5, v2v={"loss": 0.5, "burst": 1}, duration=200)])[0]
    modes = by_time(outcome.trajectories(), "mode")
    assert (modes != modes.shift()).sum().max() <= 6


def test_behind_an_unconnected_vehicle_cacc_starts_and_stays_at_its_fallback_gap():
    groups = [{"controller": "idm"}, {"controller": "cacc", "count": 2}]
    last = simulate([{"duration": 10, "vehicles": groups}])[0].trajectories().tail(2)
    assert last.gap.tolist() == pytest.approx([25, 13])
    assert last["mode"].tolist() == ["fallback", "follow"]


def test_22_vehicles_braking_hard_do_not_collide_under_burst_loss_or_an_outage():
    links = [{"loss": 0.5, "burst": burst} for burst in (0.3, 1, 3, 10)]
    links += [{"outages": [[start, 100]]} for start in (0, 4, 5, 5.5, 7)]
    braking = {"leader.profile.times": [5, 60], "leader.profile.accelerations": [-4, 0]}
    scenarios = [
        load_scenario(
            "brake-dc-cacc", braking | {"v2v": v2v, "seed": seed, "envelope": True, "duration": 50}
        )
        for v2v in links
        for seed in range(5)
    ]
    outcomes = simulate(scenarios, trajectories=False)
    metrics = pd.DataFrame(outcome.metrics for outcome in outcomes)
    assert metrics.collisions.sum() == 0
    assert metrics.min_gap.min() > 0.4
    assert metrics.min_acceleration.min() >= -9 - 1e-9  # no braking that a car could not do
    assert outcomes[7].metrics == simulate([scenarios[7]], trajectories=False)[0].metrics
