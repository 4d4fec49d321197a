"""The V2V study, run once in real SUMO."""

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from stringwise import experiments
from stringwise.cli.app import app
from stringwise.experiments.measurement.claims import grouped
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.runs.tables import by_time
from stringwise.experiments.studies.v2v import study
from stringwise.experiments.studies.v2v.manoeuvres import stop
from support import sample, string

NAME = "v2v"
FIGURES = {"delay-stability", "gains", "delay-dip", "loss-independent", "loss-burst", "outage"}


def test_the_folder_holds_the_report_and_its_evidence(result, assert_sound_folder):
    assert_sound_folder(FIGURES)
    assert repr(result).endswith(": 13 agrees>")


def test_gains_follow_theory_with_delay_and_without_messages(table):
    for gains in (table("gains"), table("gains-unlinked")):
        assert gains.sumo.to_numpy() == pytest.approx(gains.theory.to_numpy(), rel=0.01)
    matched = where(table("gains"), variant="dc-cacc-matched")
    papers_equation_15 = 1 / np.hypot(1, (0.6 - matched.delay) * matched.omega)
    assert matched.sumo.to_numpy() == pytest.approx(papers_equation_15.to_numpy(), rel=0.01)


def test_only_a_g2_that_covers_the_delay_keeps_the_string_stable(table):
    peaks = table("gains-peak").pivot(index="delay", columns="variant", values="sumo")
    assert (peaks["dc-cacc-matched"] <= 1).all()
    late = peaks.loc[0.2:]
    assert ((late["dc-cacc"] > 1) & (late["cacc"] > late["dc-cacc"])).all()


def test_22_vehicles_stop_without_collision_on_any_link_with_the_envelope(table):
    stops = where(table("stop-runs"), envelope=True)
    assert stops.link.str.contains("50 % loss in bursts").any()
    assert stops.link.str.contains("Outage").any()
    assert (stops.fallback_share > 0.3).equals(stops.link != "No loss")
    assert stops.last_min_speed.max() < 0.1  # the braking reached the tail within the run
    assert stops.collisions.sum() == 0
    assert stops.min_gap.min() > 0


@pytest.mark.parametrize("envelope", [True, False])
def test_a_row_holds_the_measures_of_that_run_after_its_warm_up(table, envelope):
    dip = {"kind": "piecewise", "times": [40, 42.5, 50, 60], "accelerations": [-4, 0, 1, 0]}
    link, leader = {"loss": 0.2, "burst": 1}, {"speed": 25, "profile": dip}
    scenario = string("dc-cacc", 6, leader=leader, v2v=link, duration=80, seed=3, envelope=envelope)
    frame = experiments.simulate([scenario])[0].trajectories().query("time >= 40")
    row = one_row(
        table("loss-runs"), variant="dc-cacc", envelope=envelope, kind="burst", loss=0.2, seed=3
    )
    rms = np.sqrt((by_time(frame, "acceleration") ** 2).mean())
    followers = frame[frame.vehicle != "v0"]
    assert row["amplification"] == pytest.approx(rms.v6 / rms.v0)
    assert row["min_gap"] == pytest.approx(frame.gap.min())
    assert row["fallback_share"] == pytest.approx((followers["mode"] == "fallback").mean())
    flow = 3600 * followers.speed.sum() / (followers.gap + 4).sum()
    assert row["throughput"] == pytest.approx(flow)


@pytest.mark.parametrize("envelope", [True, False])
def test_without_a_warm_up_the_measures_are_the_runs_own_metrics(table, envelope):
    case = {"link": "Outage from the start of braking", "variant": "dc-cacc", "envelope": envelope}
    (outcome,) = experiments.simulate([stop(**case).changed({"seed": 1})])
    row = one_row(table("stop-runs"), seed=1, **case)
    shared = row.keys() & outcome.metrics.keys()
    assert {"throughput", "max_gap_error", "fallback_share", "envelope_share"} <= shared
    assert {n: row[n] for n in shared} == pytest.approx({n: outcome.metrics[n] for n in shared})


def test_intervals_are_students_and_paired_between_the_laws(table):
    link = {"envelope": True, "kind": "independent", "loss": 0.4}
    dc, original = (
        where(table("loss-runs"), variant=v, **link).min_gap for v in ("dc-cacc", "cacc")
    )
    assert dc.nunique() == sample(4, 8)
    mean = one_row(table("loss-means"), variant="dc-cacc", measure="min_gap", **link)
    change = one_row(table("loss-differences"), measure="min_gap", **link)
    for row, test in ((mean, stats.ttest_1samp(dc, 0)), (change, stats.ttest_rel(dc, original))):
        assert (row["low"], row["high"]) == pytest.approx(tuple(test.confidence_interval()))
    assert where(table("loss-means"), loss=1.0).low.isna().all()


def test_the_outage_shows_the_fallback_and_the_return(table):
    history = where(table("outage-history"), vehicles=7, vehicle="v6").set_index("time")
    moments = [5.0, 105.0, history.index[-1]]
    assert history.gap[moments].tolist() == pytest.approx([16, 31, 16], abs=0.05)
    assert history["mode"][moments].tolist() == ["follow", "fallback", "follow"]


def test_the_fallback_is_string_stable_and_gentle_in_a_long_string(table):
    assert table("gains-unlinked").sumo.max() < 1
    runs = where(table("outage-runs"), vehicles=22, envelope=False)
    assert list(runs.collisions) == [0, 0]
    assert list(runs.gap_afterwards) == pytest.approx([16, 16], abs=0.05)
    assert runs.min_acceleration.min() > -3.5


def test_only_a_failure_at_the_short_gap_needs_the_envelope(result, table):
    collisions = where(table("stop-runs"), envelope=False).groupby("link").collisions
    assert collisions.max()["Outage from 20 s before braking"] == 0
    assert collisions.min()["Outage from the start of braking"] > 0
    assert collisions.max()["No loss"] == 0
    bare = where(table("stop-runs"), envelope=False).query("link != 'No loss'")
    for words in (
        f"0 of {len(bare)} strings collide",
        f"{sum(bare.collisions > 0)} of {len(bare)} while it is off",
    ):
        assert words in result.finding


@pytest.mark.parametrize("name", ["delay-runs", "loss-runs", "outage-runs"])
def test_no_dip_and_no_outage_behind_a_steady_leader_ends_in_a_collision(table, name):
    assert table(name).collisions.sum() == 0


def test_under_loss_dc_cacc_amplifies_no_more_and_bursts_cost_more_time_in_fallback(table):
    changes = where(table("loss-differences"), envelope=True, measure="amplification")
    assert (changes.query("0 < loss < 1").low <= 0).all()
    means = where(table("loss-means"), variant="dc-cacc", envelope=True, measure="fallback_share")
    shares = means.query("0 < loss < 1").pivot(index="loss", columns="kind", values="mean")
    assert (shares.burst >= shares.independent).all()


def test_in_an_outage_each_vehicle_falls_back_once_and_gently(table):
    runs = table("outage-runs")
    assert runs.most_switches.max() == 2
    assert where(runs, envelope=False).min_acceleration.min() > -3.5


def test_the_claims_on_gains_fail_at_an_error_of_two_percent(result):
    found = result.findings
    names = ("gains", "gains-peak", "gains-unlinked")
    wrong = {name: found[name].assign(sumo=1.02 * found[name].sumo) for name in names}
    claims = grouped(study.STUDY.claims(found | wrong))
    assert [claim.verdict for claim in claims if claim.number_format == ".4f"] == 6 * ["differs"]


def test_studies_are_listed_and_a_misspelt_one_is_refused(tmp_path):
    assert experiments.builtin_studies()["v2v"] in CliRunner().invoke(app, ["list"]).stdout
    command = CliRunner().invoke(app, ["study", "v2x", "--out", str(tmp_path / "out")])
    assert command.exit_code == 2
    assert "Did you mean 'v2v'?" in command.stderr
    assert not (tmp_path / "out").exists()
