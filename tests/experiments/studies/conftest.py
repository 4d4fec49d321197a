"""Runs the paper or study that a test module names in NAME, once for the module."""

import json

import pandas as pd
import pytest

from browser import assert_sound_page
from stringwise.experiments import builtin_studies, reproduce, study
from support import sample

SIZE = sample("small", "full")


@pytest.fixture(scope="module")
def fractions():
    return []


@pytest.fixture(scope="module")
def result(request, tmp_path_factory, fractions):
    name = request.module.NAME
    run = study if name in builtin_studies() else reproduce
    out = tmp_path_factory.mktemp("studies") / name
    return run(name, out=out, size=SIZE, progress=lambda _, fraction: fractions.append(fraction))


@pytest.fixture
def table(result):
    return lambda name: pd.read_csv(result.folder / "tables" / f"{name}.csv")


@pytest.fixture
def assert_sound_folder(result, fractions):
    """What holds for every study. Call it with its figures, and its unexplained claims."""

    def check(figures, unexplained=()):
        summary = json.loads((result.folder / "summary.json").read_text("utf-8"))
        label = {"reproduction": "paper", "study": "study"}[summary["kind"]]
        assert summary[label] == result.name
        assert summary["claims"] == [claim.as_dict() for claim in result.claims]
        assert [c.statement for c in result.claims if c.verdict == "differs"] == list(unexplained)
        assert summary["verdicts"]["differs"] == len(unexplained)
        assert summary["verdicts"]["not checked"] == 0
        assert not any("unknown" in claim.known_difference for claim in result.claims)
        assert {file.stem for file in result.folder.glob("tables/*.csv")} == set(result.tables)
        for suffix in ("png", "pdf"):
            assert {file.stem for file in result.folder.glob(f"figures/*.{suffix}")} == set(figures)
        assert fractions == sorted(fractions)
        assert fractions[-1] == 1
        page = result.report_path.read_text("utf-8")
        assert (summary["size"], "Small size" in page) == (SIZE, SIZE == "small")
        assert page.count("<img") == len(figures)
        assert page.index('id="finding"') < page.index("<img") < page.index('id="claims"')
        assert f"{len(result.claims)} claims" in result.finding
        assert " in SUMO" in result.finding or result.finding.startswith("In SUMO")
        assert_sound_page(result.report_path)

    return check
