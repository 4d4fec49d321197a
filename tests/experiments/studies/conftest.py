"""Reproduces the paper that a test module names in PAPER, once for the module."""

import pandas as pd
import pytest

from stringwise.experiments import reproduce


@pytest.fixture(scope="module")
def fractions():
    return []


@pytest.fixture(scope="module")
def result(request, tmp_path_factory, fractions):
    paper = request.module.PAPER
    out = tmp_path_factory.mktemp("papers") / paper
    return reproduce(paper, out=out, progress=lambda _, fraction: fractions.append(fraction))


@pytest.fixture
def table(result):
    return lambda name: pd.read_csv(result.folder / "tables" / f"{name}.csv")
