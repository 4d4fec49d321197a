"""A user's own study, from its page to its folder."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

from stringwise.controllers import InputError
from stringwise.experiments import Claim, Study, reproduce, study
from stringwise.experiments.reports.kit.prose import render

FOUND = {"my-rows": pd.DataFrame({"name": ["a", "b"], "x": [0.5, 2.0]}), "text": "# <b>\n\n## c"}


def run(page, folder, compute=lambda _: FOUND):
    claims = [Claim("It holds", theory=1.0, sumo=2.0, known_difference="why")]
    return study(Study("mine", compute, page, lambda _: claims, facts={"k": 3.0}), out=folder)


def test_the_page_becomes_title_lead_and_blocks_and_values_stay_text(tmp_path):
    page = """# Gain of {{ k }}
The lead has {{ (my_rows | one_row(name="b")).x | f(".2f") }}.
## Numbers
{{ text }}
{% call table(my_rows, {"x": ("Size", ".1f")}) %}A
caption.{% endcall %}
{% call explain("why") %}Because of {{ k }}.{% endcall %}"""
    result = run(page, tmp_path)
    html = result.report_path.read_text("utf-8")
    assert (result.title, result.claims[0].known_difference) == ("Gain of 3", "Because of 3.")
    assert '<p class="lead">The lead has 2.00.</p>' in html
    assert (html.count("<h1>"), html.count("<h2>")) == (1, 2)
    for text in ("# &lt;b&gt;", "A caption.", ">Size<", ">0.5<"):
        assert text in html
    assert list(result.tables) == [file.stem for file in tmp_path.glob("tables/*")] == ["my-rows"]


@pytest.mark.parametrize(
    ("compute", "asked", "used"),
    [
        (lambda _, size: {"got": size}, "small", "small"),
        (lambda _, size: {"got": size}, "full", "full"),
        (lambda _: {"got": "full"}, "small", "full"),  # it has only one size
    ],
)
def test_a_small_report_says_that_it_is_small(tmp_path, compute, asked, used):
    result = study(Study("mine", compute, "{{ got }}, {{ size }}"), out=tmp_path, size=asked)
    assert result.finding == f"{used}, {used}"
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["size"] == used
    assert ("ran at its small size" in result.report_path.read_text("utf-8")) == (used == "small")


@pytest.mark.parametrize(
    ("call", "name"), [(study, "v2v"), (reproduce, "dc-cacc"), (reproduce, None)]
)
def test_a_bad_size_is_refused_before_any_folder_is_made(tmp_path, call, name):
    with pytest.raises(InputError, match="no size 'tiny'"):
        call(name, size="tiny", out=tmp_path / "out")
    assert not any(tmp_path.iterdir())


def opening(page, claims=(), **facts):
    figures = {"first": Figure(), "second": Figure()}
    return render(page, "page", facts, claims, figures)


FIGURES = "\n\n{{ figure('first') }}{% call figure('second') %}Its caption.{% endcall %}"


def test_a_page_states_its_finding_and_the_claims_have_the_last_word():
    page = "{% call finding('second') %}It is\n{{ k }}.{% endcall %}\n\nThe lead." + FIGURES
    report = opening(page, [Claim("a", 1.0, sumo=2.0), Claim("b", 1.0, sumo=1.0)], k=3)
    assert (
        report.finding.text == "It is 3. Of 2 claims, 1 is an unexplained difference and 1 agrees."
    )
    assert (report.finding.plot.name, report.finding.plot.caption) == ("second", "Its caption.")
    assert report.lead == "The lead."


def test_a_page_without_a_finding_gets_one_and_keeps_its_own_names():
    claims = [Claim("Gap", 1.0, sumo=2.0, unit="s", number_format=".1f")]
    report = opening("My {{ finding }}." + FIGURES, claims, finding="own")
    assert report.finding.text == (
        "The one claim is an unexplained difference. For “Gap” [s], the values are SUMO 2, paper 1."
    )
    assert (report.lead, report.finding.plot.name) == ("My own.", "first")
    assert opening("The lead.").finding.text == "The lead."
    assert opening("# Title").finding is None


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("# T\n\n{{ absent }}", "the page of mine, line 3: 'absent' is undefined"),
        ("# T\n{{ figure('x') }}", "line 2: there is no figure 'x'"),
        ("# T\n{{ finding('x') }}", "line 2: there is no figure 'x'"),
        ("{{ table(my_rows, {'y': 'Y'}) }}", "line 1: .*'y'"),
        ("# T", "known difference is 'why'. Add explain"),
    ],
)
def test_a_slip_in_the_page_is_named_with_its_line(tmp_path, page, message):
    with pytest.raises(InputError, match=message):
        run(page, tmp_path / "out")


def test_a_page_that_cannot_be_read_costs_no_simulation(tmp_path):
    for page, message in ((tmp_path / "absent.md", "cannot be read"), ("\n{% call %}", "line 2")):
        with pytest.raises(InputError, match=message):
            run(page, tmp_path / "out", compute=lambda _: pytest.fail("it computed"))
