"""The twelve cases, run once through the command that `make demo` calls."""

import json
import re

import pytest

from browser import assert_sound_page
from stringwise.experiments import load_scenario, open_run
from stringwise.experiments.studies.overview.study import CASES
from support import ROOT, stringwise

LAWS = ("dc-cacc", "cacc", "guided-av", "adaptive-acc")
TWELVE = [
    (name, law, road)
    for law, row in zip(LAWS, CASES.values(), strict=True)
    for name, road in zip(row, ("straight", "merge", "ring"), strict=True)
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("overview") / "out"
    done = stringwise("study", "overview", "--out", out)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == str(out / "report.html")
    return out


@pytest.mark.parametrize(("name", "law", "road"), TWELVE)
def test_each_case_has_a_finding_and_a_number_that_agrees_with_theory(folder, name, law, road):
    scenario, result = load_scenario(name), open_run(folder / f"compared-{name}")
    assert law in [
        table.controller for table in filter(None, [scenario.leader, *scenario.vehicles])
    ]
    assert (scenario.road.kind, getattr(scenario.road, "circumference", 230)) == (road, 230)
    assert result.finding
    assert result.metrics["collisions"] == 0
    claims = result.summary["claims"]
    assert {claim["verdict"] for claim in claims} == {"agrees"}
    assert claims[0]["theory"] > 0
    assert not any("collide" in claim["statement"] for claim in claims)
    if law == "adaptive-acc":
        codes = {claim["code"] for claim in claims}
        assert codes & {"claim.before-command", "claim.until"}
        assert codes & {"claim.after-command", "claim.commanded-ring-speed"}
        assert result.without_unit.metrics["collisions"] == 0


def test_the_page_has_a_cell_for_each_that_leads_to_its_report(folder):
    page = (folder / "report.html").read_text("utf-8")
    cells = re.findall(r"(?s)<article>.*?</article>", page)
    assert len(cells) == 12
    for cell, (name, *_) in zip(cells, TWELVE, strict=True):
        assert (folder / re.search(r'href="(.*?)"', cell)[1]).parent.name == f"compared-{name}"
        assert (folder / re.search(r'href="(.*?)"', cell)[1]).is_file()
        assert "<img" in cell
        assert re.search(r"theory [\d.]+, SUMO [\d.]+", cell)
    assert all(f"reproduce {paper}" in page for paper in ("dc-cacc", "guided-av", "adaptive-acc"))
    assert_sound_page(folder / "report.html")
    verdicts = json.loads((folder / "summary.json").read_text("utf-8"))["verdicts"]
    assert sum(verdicts.values()) == verdicts["agrees"]


def test_it_is_what_make_demo_runs():
    assert re.search(r"demo:.*\n\t.*stringwise study overview\n", (ROOT / "Makefile").read_text())
