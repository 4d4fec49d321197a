"""The index of all papers. Stand-ins replace the papers, which have tests of their own."""

import json
import os
import re
import time
from dataclasses import replace

import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

from browser import assert_sound_page
from stringwise.cli.app import app
from stringwise.controllers import InputError, StringwiseError
from stringwise.experiments import Claim, Study, builtin_studies, reproduce
from stringwise.experiments.studies import catalogue, side_by_side

NAMES = ["dc-cacc", "guided-av", "adaptive-acc"]


def stand_in(name, unexplained):
    def compute(progress):
        progress("Simulating", 0.0)
        progress("Simulating", 1.0)
        return {"numbers": pd.DataFrame({"x": [1]})}

    claims = [
        Claim(f"{name} <main> claim", 2.5, sumo=2.5, unit="s", group="One"),
        Claim(f"{name} explained", True, sumo=False, known_difference="why", group="Two"),
        Claim(f"{name} detail", True, sumo=True, group="Main result, or so it says"),
        *unexplained * [Claim(f"{name} failure", 1.0, sumo=3.0, group="Details")],
    ]
    reason = "{% call explain('why') %}A reason.{% endcall %}"
    page = f"# On {name}\n\n{reason}"
    return Study(name, compute, page, lambda _: claims, topic=name.upper(), main=["One", "Two"])


@pytest.fixture(autouse=True)
def papers(monkeypatch):
    papers = {name: stand_in(name, number) for number, name in enumerate(NAMES)}
    monkeypatch.setattr(catalogue, "_load", papers.get)
    monkeypatch.setattr(side_by_side, "usable_cores", lambda: 1)  # which starts no process
    return papers


def test_the_catalogue_is_the_folders():
    assert list(catalogue.builtin_papers()) == NAMES
    assert builtin_studies() == {
        "capacity": "A lane's capacity against the market share of the two CACC laws",
        "overview": "The four controllers on the three roads, each against its theory",
        "on-ramp": "Throughput and delay at an on-ramp against the share of CACC or ACC",
        "v2v": "The two CACC laws as V2V delay and loss grow",
    }


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_index_opens_with_the_counts_and_links_to_each_report(tmp_path):
    page = reproduce(out=tmp_path).report_path.read_text("utf-8")
    first_table = page[page.index("<table") : page.index("</table>")]
    links = re.findall(r'href="([^"]+)"', first_table)
    assert links == [f"paper-{name}/report.html" for name in NAMES]
    assert_sound_page(tmp_path / "report.html")
    for name, link in zip(NAMES, links, strict=True):
        assert f"{name} detail" in (tmp_path / link).read_text("utf-8")
    counts = [int(count) for count in re.findall(r">(\d+)</td>", first_table)]
    assert counts == [3, 2, 1, 0, 0, 4, 2, 1, 1, 0, 5, 2, 1, 2, 0]
    assert str(tmp_path) not in page
    assert page.index("Of 12 claims, 3 are unexplained differences") < page.index("<img")
    assert ">Unexplained difference<" in first_table
    assert ">DC-CACC<" in first_table
    assert "Small size" not in page


def test_the_index_of_small_reproductions_says_so(tmp_path):
    assert "Small size" in reproduce(out=tmp_path, size="small").report_path.read_text("utf-8")


def test_the_index_shows_the_main_claims_and_hides_no_failure(tmp_path):
    page = reproduce(out=tmp_path).report_path.read_text("utf-8")
    for number, name in enumerate(NAMES):
        assert f"{name} &lt;main&gt; claim [s]" in page
        assert f"{name} explained" in page
        assert f"{name} detail" not in page
        assert page.count(f"{name} failure</td>") == number
    assert page.count(">unexplained difference from paper<") == 3


def test_one_summary_holds_every_claim(tmp_path):
    result = reproduce(out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert list(summary["papers"]) == list(result.papers) == NAMES
    assert list(summary["verdicts"].values()) == [6, 3, 3, 0]
    for entry, paper in zip(summary["papers"].values(), result.papers.values(), strict=True):
        assert tmp_path / entry["report"] == paper.report_path
        assert entry["claims"] == [claim.as_dict() for claim in paper.claims]
    assert "12 claims" in repr(result)
    assert summary["finding"] == result.finding
    assert result.finding.endswith("Of the 6 that state a main result, 3 agree.")
    assert f'<p id="finding">{result.finding}</p>' in result.report_path.read_text("utf-8")


def test_progress_rises_once_over_all_papers(tmp_path):
    fractions = []
    reproduce(out=tmp_path, progress=lambda _, fraction: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)


def test_overwriting_replaces_the_papers_and_nothing_else(tmp_path):
    result = reproduce(out=tmp_path)
    with pytest.raises(InputError, match="not empty"):
        reproduce(out=tmp_path)
    stale = [paper.folder / "stale.csv" for paper in result.papers.values()]
    (tmp_path / "dc-cacc").mkdir()
    for path in (*stale, tmp_path / "dc-cacc" / "mine.txt"):
        path.write_text("x")
    reproduce(out=tmp_path, overwrite=True)
    assert not any(path.exists() for path in stale)
    assert (tmp_path / "dc-cacc" / "mine.txt").exists()


def test_an_interruption_in_the_last_paper_leaves_all_as_it_was(tmp_path, papers):
    def interrupt(progress):
        raise KeyboardInterrupt

    reproduce(out=tmp_path / "old")
    before = files(tmp_path)
    papers[NAMES[-1]] = replace(papers[NAMES[-1]], compute=interrupt)
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt):
            reproduce(out=tmp_path / name, overwrite=True)
    assert files(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_the_plain_command_prints_the_totals_and_the_index(tmp_path):
    result = CliRunner().invoke(app, ["reproduce", "--out", str(tmp_path)])
    assert result.exit_code == 0
    assert result.stdout.splitlines()[-2:] == [
        "Claims: 6 agrees, 3 known difference, 3 unexplained difference",
        str(tmp_path / "report.html"),
    ]


@pytest.mark.slow
def test_on_two_cores_the_papers_give_the_same_files_from_processes(tmp_path, monkeypatch):
    alone, fractions = reproduce(out=tmp_path / "one"), []
    monkeypatch.setattr(side_by_side, "usable_cores", lambda: 2)
    children = psutil.Process().children()
    result = reproduce(out=tmp_path / "two", progress=lambda _, done: fractions.append(done))
    assert files(result.folder) == files(alone.folder)
    assert list(result.papers) == NAMES
    assert result.claims == alone.claims
    assert result.papers["guided-av"].tables["numbers"].x.tolist() == [1]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert psutil.Process().children() == children


@pytest.mark.slow
@pytest.mark.parametrize("message", ["no such value", "guided-av ended with exit status 7"])
def test_a_paper_that_fails_or_dies_ends_the_others_and_leaves_nothing(
    tmp_path, monkeypatch, papers, message
):
    half_done = tmp_path / "out" / "paper-dc-cacc" / "report.html"

    def endless(progress):
        half_done.touch()
        time.sleep(600)

    def fail(progress):
        while not half_done.exists():
            time.sleep(0.01)
        if "status" in message:
            os._exit(7)
        raise InputError(message)

    for name, compute in (("dc-cacc", endless), ("guided-av", fail)):
        papers[name] = replace(papers[name], compute=compute)
    monkeypatch.setattr(side_by_side, "usable_cores", lambda: 2)
    children = psutil.Process().children()
    with pytest.raises(StringwiseError, match=message):
        reproduce(out=tmp_path / "out")
    assert not any(tmp_path.iterdir())
    assert psutil.Process().children() == children
