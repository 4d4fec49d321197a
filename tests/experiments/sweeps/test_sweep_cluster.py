import json
import subprocess

from generated_networks import generate
from stringwise.experiments import load_scenario, simulate, sweep
from stringwise.experiments.sweeps import cluster


def with_includes(folder):
    """A network whose stops come through a relative include and then an absolute one."""
    config = generate(folder / "my city", "lefthand")
    places = config.with_name("places.add.xml")
    elsewhere = places.rename(folder / "stops.add.xml")
    include = '<additional><include href="{}"/></additional>'
    (folder / "between.add.xml").write_text(include.format(elsewhere))
    places.write_text(include.format("../between.add.xml"))
    return config


def test_dask_needs_no_shared_disk_and_survives_a_killed_worker(
    law_file, tmp_path, start, until, journalled
):
    remote, out, mine = tmp_path / "remote", tmp_path / "out", law_file.parent
    remote.mkdir()
    quiet = {"cwd": remote, "stderr": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    card = remote / "scheduler.json"
    start("-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", card, **quiet)
    scenario = load_scenario(
        with_includes(mine), {"duration": 15}, controller=str(law_file), share=0.5
    )
    shares = [0.3, 0.6, 1.0]
    changes = [{"vehicles.0.share": share, "seed": seed} for share in shares for seed in (0, 1)]
    singles = [outcome.metrics for outcome in simulate(map(scenario.changed, changes))]
    until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    worker = ["-m", "dask", "worker", address, *loopback, "--no-nanny", "--nthreads", 2]
    workers = [start(*worker, "--local-directory", remote, **quiet) for _ in range(2)]
    killed = []

    def interfere(label, _):
        if label != "Checking the points" and mine.exists():
            mine.rename(tmp_path / "out of reach")
        if not killed and journalled(out):
            killed.append(next(worker for worker in workers if worker.children()))
            assert all(len(worker.children()) <= 1 for worker in workers)
            killed[0].kill()

    vary = {"vehicles.0.share": shares}
    result = sweep(
        scenario, vary, seeds=2, scheduler=address, out=out, report=False, progress=interfere
    )
    assert killed
    assert result.counts == {"ok": 6}
    for name in ("mean_speed", "fuel_l_per_km", "min_gap", "controlled_vehicles"):
        assert result.results[name].tolist() == [single[name] for single in singles]
    with cluster.Client(address, set_as_default=False) as client:
        plugins = client.run(lambda dask_worker: list(dask_worker.plugins), on_error="ignore")
    assert plugins
    assert "stringwise" not in str(plugins)
