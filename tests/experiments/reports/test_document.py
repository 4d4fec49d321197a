import base64
import math
import re

import numpy as np
import pandas as pd
import pytest

from browser import assert_sound_page
from stringwise.experiments import Claim, Tolerance
from stringwise.experiments.reports import kit

AWKWARD = '<i>"a" & b</i>' + "_long" * 40


def page_of(folder, *blocks, claims=()):
    report = kit.Report("Title", claims=claims, sections=[kit.Section("Section", blocks)])
    return report.write(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize(("paper", "columns"), [(None, 6), (1.0, 7)])
def test_the_paper_column_is_there_only_if_a_claim_fills_it(tmp_path, paper, columns):
    claims = [Claim("a", None, 1.0, 1.0, group="All"), Claim("b", paper, 1.0, 1.0)]
    page = page_of(tmp_path, claims=claims)
    assert (">Paper</th>" in page) == (paper is not None)
    assert page.count('<th scope="col"') == columns
    assert len(re.findall(r"<td\b", page)) == len(claims) * (columns - 1)
    assert f'colspan="{columns}"' in page


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A report with awkward text in every place that takes text."""
    text = AWKWARD
    blocks = [
        kit.Paragraph(text),
        kit.Notice(text, text),
        kit.Link(text, text),
        kit.Code(text, text),
        kit.KeyFigures([(text, text, text)]),
        kit.Table(pd.DataFrame({text: [text], "link": [kit.Link(text, text)]}), text),
        kit.Plot("gain-0.4", kit.new_figure()[0], text),
    ]
    claim = Claim(text, 1.037, 1.41, 1.412, reference=1.41, known_difference=text, group=text)
    sections = [kit.Section(text, blocks), *[kit.Section("More", [])] * 3]
    report = kit.Report(text, text, [claim], sections, {text: text})
    return report.write(tmp_path_factory.mktemp("report") / "new" / "folder")


def test_the_page_is_self_contained_and_escaped(written):
    page = written.read_text(encoding="utf-8")
    assert written.name == "report.html"
    assert not re.search(r"<i>|<script|url\(|@import|https?:|src=\"(?!data:)", page)
    assert "&lt;i&gt;" in page


def test_figures_are_embedded_and_saved(written):
    png = (written.parent / "figures/gain-0.4.png").read_bytes()
    assert base64.b64encode(png) in written.read_bytes()
    pdf = (written.parent / "figures/gain-0.4.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_claims_come_first_and_only_long_reports_list_their_contents(written, tmp_path):
    page = written.read_text(encoding="utf-8")
    assert page.index('id="claims"') < page.index("<nav") < page.index('id="section-1"')
    assert not re.search('<nav|id="claims"', page_of(tmp_path))


def test_the_page_opens_with_caveats_and_finding_and_folds_what_agrees(tmp_path):
    plot = kit.Plot("one", kit.new_figure(width=1, height=1)[0])
    claims = [
        Claim("fine", 1.0, sumo=1.0),
        Claim("explained", 1.0, sumo=2.0, known_difference="Why."),
        Claim("wrong", 1.0, sumo=2.0),
        Claim("alone", sumo=1.0),
    ]
    sections = [kit.Section("Emptied", [plot]), kit.Section("Rest", [kit.Paragraph("p")], True)]
    notices = [kit.Notice("A remark", calm=True), kit.Notice("A caveat")]
    report = kit.Report("T", "A lead", claims, sections, {}, notices, kit.Finding("Found", plot))
    page = report.write(tmp_path).read_text("utf-8")
    order = ["A caveat", "Found", "<img", "A remark", "A lead", ">wrong", ">explained", "<details"]
    order += ["1 claim that agrees and 1 claim that was not checked", ">fine", ">alone"]
    order += ["<summary><h2>Rest"]
    assert sorted(order, key=page.index) == order
    assert (page.count("<img"), page.count("Emptied")) == (1, 0)


def test_the_claims_table_says_in_words_what_differs(tmp_path):
    within = Tolerance.relative(0.01)
    claims = [
        Claim("spread", 1.0, 1.5, 1.5, within, known_difference="Unexplained."),
        Claim("gain", None, 1.0, math.nan, within),
    ]
    words = " ".join(re.sub("<[^>]+>", " ", page_of(tmp_path, claims=claims)).split())
    assert "≠ known difference 1 of 2 ✗ unexplained difference 1 of 2" in words
    assert "spread 1 1.500 1.500 0 vs theory +50 % vs paper ±1 % ±1 %" in words
    assert "known difference from paper; agrees with theory Unexplained." in words
    assert "gain – 1.000 NaN" in words
    assert "✓" not in words


def test_tables_format_by_column_and_say_when_they_are_cut(tmp_path):
    frame = pd.DataFrame({"n": [1, 2, 3], "share": [0.5, np.nan, 1]}, index=["a", "b", "c"])
    page = page_of(tmp_path, kit.Table(frame, formats={"share": ".0%"}, max_rows=2))
    assert re.findall("<td[^>]*>(.*?)</td>", page) == ["a", "1", "50%", "b", "2", "–"]
    assert "The first 2 of 3 rows" in page
    assert "No rows" in page_of(tmp_path, kit.Table(pd.DataFrame()))


@pytest.mark.parametrize(
    ("value", "text"),
    [(30.0, "30.00"), (-0.0, "0"), (-1.23456, "−1.235"), (4695.6, "4,696"), (np.True_, "yes")],
)
def test_values_as_text(value, text):
    assert kit.format_value(value) == text


def test_links_keep_odd_folder_names():
    assert kit.Link("run", "run #2/report.html").href == "run%20%232/report.html"
    assert kit.Link("paper", "https://doi.org/10.1/a").href == "https://doi.org/10.1/a"


def test_mistakes_are_refused(tmp_path):
    figure, _ = kit.new_figure()
    with pytest.raises(ValueError, match="file name"):
        kit.Plot("a/b", figure)
    with pytest.raises(ValueError, match="share one file"):
        page_of(tmp_path, kit.Plot("a", figure), kit.Plot("A", figure))
    with pytest.raises(ValueError, match="lacks: sped"):
        kit.Table(pd.DataFrame({"speed": [1.0]}), formats={"sped": ".1f"})
    with pytest.raises(TypeError, match="cannot show a str"):
        kit.Section("Section", ["bare text"])


def test_nothing_overflows_on_screen_or_paper(written):
    assert assert_sound_page(written, follow_links=False)["images"]
