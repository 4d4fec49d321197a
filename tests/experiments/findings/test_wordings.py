"""The table of wordings holds only words: no result depends on them."""

import json
import re
from string import Formatter

import pytest

from stringwise.controllers import notes
from stringwise.controllers.notes import Note, note
from stringwise.experiments import compare, effect, load_scenario, run, sweep
from stringwise.experiments.effects.notes import doubts_on
from stringwise.experiments.sweeps.journal import open_journal
from support import ROOT, sine_leader, string

TEXTS = {
    "text",
    "finding",
    "title",
    "caveats",
    "statement",
    "known_difference",
    "folder",
}
ROAD = {
    "duration": 40,
    "step": 0.25,
    "road": {"length": 200},
    "demand": {"main": 9000},
    "vehicles": [{"controller": "acc", "share": 0.5}],
    "record": {"interval": 2.0},
}


@pytest.fixture
def reword(monkeypatch):
    """Every text becomes the same word, so that nothing can be read from it."""
    table = {topic: dict.fromkeys(texts, "word") for topic, texts in notes.wordings().items()}
    return lambda: monkeypatch.setattr(notes, "wordings", lambda: table)


def without_words(content):
    if isinstance(content, dict):
        worded = TEXTS | ({"theory", "sumo", "reason"} if "text" in content else set())
        worded |= {"notes"} if "predicted" in content else set()
        return {key: without_words(value) for key, value in content.items() if key not in worded}
    return list(map(without_words, content)) if isinstance(content, list) else content


@pytest.mark.parametrize(
    "scenario",
    [
        load_scenario("merge-cacc", {"rsu": {}, "duration": 20}, controller="adaptive-acc"),
        load_scenario("rsu-exact", {"duration": 80}),
        load_scenario("merge-dc-cacc", {"duration": 30}),
        string("ovm", 3, group={"period": 0.5}, leader=sine_leader(1.0), duration=60),
        ROAD,
    ],
    ids=["collisions", "roadside", "cut-in", "aliasing", "traffic"],
)
def test_rewording_changes_no_result_of_a_run(scenario, reword, tmp_path):
    before = run(scenario, out=tmp_path / "before", baseline=True, check_step=True, report=False)
    reword()
    after = run(scenario, out=tmp_path / "after")
    assert set(after.finding.split()) == {"word"}
    assert without_words(after.summary) == without_words(before.summary)


def test_rewording_changes_no_doubt_of_an_effect_and_breaks_no_report(reword, tmp_path):
    def doubts(name):
        result = effect(ROAD, shares=[1.0], seeds=1, jobs=1, out=tmp_path / name, report=False)
        with open_journal(result.folder) as journal:
            return [row | {"controller": "acc", "share": n} for n, row in journal.rows.items()]

    rows = doubts("before")
    assert "with the entrance limiting the flow" in doubts_on(rows)["acc", 1]
    for row in rows:  # as workers with other words would have stored them
        row["caveats"] = [each | {"text": "word"} for each in row["caveats"]]
    assert "with the entrance limiting the flow" in doubts_on(rows)["acc", 1]
    reword()
    lossy = string(duration=2, v2v={"loss": 0.1})
    assert sweep(lossy, {"v2v.delay": [0, 0.1]}, jobs=1, out=tmp_path / "sweep").report_path
    assert compare([lossy, string(duration=2)], out=tmp_path / "both").report_path


def test_every_wording_is_used_and_every_code_has_one():
    folders = ("controllers", "sumo_networks", "coupling", "experiments", "cli")
    source = "\n".join(p.read_text("utf-8") for f in folders for p in (ROOT / f).rglob("*.py"))
    table = notes.wordings()
    codes = {f"{topic}.{name}" for topic, texts in table.items() for name in texts}
    written = set(re.findall(r"""(?:note|remark)\(\s*["']([a-z]+\.[a-z-]+)["']""", source))
    assert written <= codes
    by_name = tuple(f"{topic}." for topic in re.findall(r'f"([a-z]+)\.\{', source))
    assert [c for c in sorted(codes) if c not in source and not c.startswith(by_name)] == []
    for texts in table.values():
        for text in texts.values():
            assert all(name != "" for _, name, _, _ in Formatter().parse(text))


def test_a_note_is_worded_stored_and_read_again():
    cause = note("cause.cut-in", vehicles=[f"v{n}" for n in range(1, 7)], time=2.5)
    said = note("recovery.ends", cause=cause, last="{v}", spared=1, worst="v2", largest=0.012345)
    assert said.text == (
        "The disturbance from the cut-in of v1, v2, …, v6 at 2.5 s reaches back to {v} and no "
        "further, which leaves 1 vehicle undisturbed. It is largest at v2, with 0.0123 m/s."
    )
    stored = json.loads(json.dumps(said.as_dict()))
    assert (stored["code"], stored["cause"]["time"]) == ("recovery.ends", 2.5)
    assert Note.from_dict(stored).as_dict() == stored
