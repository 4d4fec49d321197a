import pandas as pd
import pyarrow.parquet as pq
import pytest

from stringwise.controllers import InputError
from stringwise.experiments import load_scenario, run
from stringwise.experiments.reports.runs.figures import thinned
from support import sine_leader, string


def test_a_choice_of_interval_and_vehicles_changes_the_file_but_not_the_metrics(tmp_path):
    scenario = load_scenario("brake-dc-cacc", {"duration": 20})
    whole = run(scenario, out=tmp_path / "whole", report=False)
    choice = {"record.interval": 0.7, "record.vehicles": ["v0", "v2*"]}
    part = run(scenario.changed(choice), out=tmp_path / "part")
    assert part.metrics == whole.metrics
    assert part.recorded == ["v0", "v2", "v20", "v21"]
    expected = whole.trajectories(part.recorded)
    expected = expected[(expected.time * 10).round() % 7 == 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.trajectories(), expected)
    assert (part.folder / "figures" / "prediction.png").exists()


def test_a_run_that_records_nothing_still_has_its_report(tmp_path):
    result = run(string(record={"vehicles": []}), out=tmp_path)
    assert result.trajectories().empty
    assert "nothing to draw" in result.report_path.read_text(encoding="utf-8")


def test_the_interval_is_a_multiple_of_the_step():
    with pytest.raises(InputError, match=r"record\.interval: .*Use 0\.2"):
        load_scenario(string(record={"interval": 0.23}))


def test_a_large_run_streams_to_its_file_and_is_drawn_from_a_bounded_part(tmp_path):
    group = {"actuator_lag": [0.2, 0.3]}
    result = run(
        string("dc-cacc", 70, group=group, leader=sine_leader(0.3), duration=810), out=tmp_path
    )
    assert pq.ParquetFile(tmp_path / "trajectories.parquet").num_row_groups > 4
    assert len(thinned(result, ["v70"], ["speed"])) == 4051
    assert "analyze" in result.summary["theory"]["reason"]
    assert (tmp_path / "figures" / "overview.png").exists()
