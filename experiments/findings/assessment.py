"""All that is said of a run: worked out once, stored in its folder, and read by its report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...controllers.notes import Note, note, texts
from ..measurement.black_boxes import MeasuredLaw
from ..measurement.claims import Claim
from ..prediction.analysis import analyze
from ..runs.result import RunResult
from ..scenario.roads import RingRoad
from ..storage.csv_files import read_csv, write_csv
from ..storage.summaries import write_summary
from . import guided, leader, recovery, ring, roadside, step_check, traffic
from .answer import Answer, verdict_on
from .limits import held_states, limits_of
from .linear import Comparison, compare_in_time
from .measured import gain_claims
from .string_run import StringRun, leader_moves
from .titles import title_of

_TABLES = ("prediction", "response", "unjudged", "recovery", "reference", "measured-gains")


@dataclass(frozen=True)
class Assessment:
    """`finding` has a note for each sentence. `notes` add to the run's caveats."""

    title: str
    question: str
    finding: list[Note]
    notes: list[Note]
    claims: list[Claim]
    measures: dict[str, float]
    vehicles: list[str]
    tables: dict[str, pd.DataFrame]

    @property
    def text(self) -> str:
        return " ".join(texts(self.finding))

    def store(self, result: RunResult, laws: Sequence[MeasuredLaw]) -> None:
        """Add it to the run's summary.json, with its tables in tables/."""
        for name, table in self.tables.items():
            write_csv(table, result.folder / "tables" / f"{name}.csv")
        answer = {
            "question": self.question,
            "sentences": [each.as_dict() for each in self.finding],
            "measures": self.measures,
            "vehicles": self.vehicles,
        }
        added: dict[str, Any] = {
            "title": self.title,
            "finding": self.text,
            "answer": answer,
            "notes": [*result.summary["notes"], *(each.as_dict() for each in self.notes)],
            "claims": [each.as_dict() for each in self.claims],
        }
        if laws:
            added["measured"] = [law.as_dict() for law in laws]
        write_summary(result.folder, "run", result.summary | added)

    @staticmethod
    def of(result: RunResult) -> "Assessment":
        """The stored one. A run that failed, or an older folder, is assessed from its files."""
        summary = result.summary
        if "answer" not in summary:
            return assess(result)
        answer, files = summary["answer"], sorted(result.folder.glob("tables/*.csv"))
        return Assessment(
            summary["title"],
            answer["question"],
            list(map(Note.from_dict, answer["sentences"])),
            list(map(Note.from_dict, summary["notes"][len(summary["caveats"]) :])),
            list(map(Claim.from_dict, summary["claims"])),
            answer["measures"],
            answer["vehicles"],
            {file.stem: read_csv(file, []) for file in files if file.stem in _TABLES},
        )


def assess(
    result: RunResult, laws: Sequence[MeasuredLaw] = (), step_notes: Sequence[Note] = ()
) -> Assessment:
    """Answer the question that the run's scenario asks. This reads files, and runs no SUMO.

    `laws` are those whose gains were measured in runs of their own, and `step_notes` are those of
    the check of the time step.
    """
    doubts = [each for each in step_notes if each.code in step_check.SAID_FIRST]
    limits = doubts + limits_of(result)
    if result.on_network:
        answer, linear, theory = traffic.answer(result), Comparison(), []
    else:
        predicted = not result.summary["theory"]["reason"]
        model = (result.analysis or analyze(result.scenario_as_run)).model if predicted else None
        run = StringRun(result, model)
        answer = _answer(run)
        linear = compare_in_time(run, answer)
        theory = _theory(run, answer, linear, laws)
        if run.lost_its_link:
            limits.append(note("run.fell-back", share=result.metrics["fallback_share"]))
        theory += held_states(run)
        if run.scenario.warm_up_end > 0:
            theory.append(note("run.warm-up", time=run.scenario.warm_up_end))
        if 0 < len(run.recorded) < len(run.vehicles) and answer.question != "leader":
            counts = {"recorded": len(run.recorded), "vehicles": len(run.vehicles)}
            limits.append(note("run.partly-recorded", **counts))
    # The response of a vehicle that the answer singles out says most about its question.
    own = answer.claims + linear.claims
    if answer.subject:  # its largest difference is that of a step in the reference, under any law
        own = (
            sorted(linear.claims, key=lambda c: c.code == "claim.largest-difference")
            + answer.claims
        )
    claims = own + [each for law in laws for each in gain_claims(law)]
    differing = [each for each in claims if each.differs_from]
    verdicts = [verdict_on(each) for each in (differing or own)[:1]]
    verdicts = verdicts if differing else roadside.agreement(own) or verdicts
    tables = answer.tables | linear.tables
    if gains := [law.gains.assign(key=law.key) for law in laws if law.gains is not None]:
        tables["measured-gains"] = pd.concat(gains)
    return Assessment(
        title_of(result, answer.question),
        answer.question,
        [*limits, *answer.sentences, *verdicts, *theory],
        limits + linear.notes + [each for each in step_notes if each not in doubts],
        claims,
        answer.measures,
        answer.vehicles,
        tables,
    )


def _answer(run: StringRun) -> Answer:
    """To the first question that applies. A guided AV adds its sentence to another's answer."""
    guide = guided.answer(run)
    if isinstance(run.scenario.road, RingRoad):
        answer = ring.answer(run)
    elif run.cut_in:
        answer = recovery.answer(run)
    elif guide:
        answer = guide
    else:
        answer = leader.answer(run) if leader_moves(run.scenario) else recovery.answer(run)
    if guide and answer is not guide:
        answer.sentences += guide.sentences
        answer.measures |= guide.measures
        answer.tables |= guide.tables
        answer.subject = guide.subject if answer.question == "cut-in" else None
    if run.result.metrics["rsu_commands"]:
        return roadside.answer(run, answer)
    if run.scenario.commands_vehicles:
        answer.sentences.insert(0, roadside.silence(run.events))
    return answer


def _theory(
    run: StringRun, answer: Answer, linear: Comparison, laws: Sequence[MeasuredLaw]
) -> list[Note]:
    """What theory says beyond the claims, and why there are none."""
    if run.model is None:
        measured = [note("theory.measured", **law.as_dict()) for law in laws[:1]]
        return [note("theory.none", reason=run.result.summary["theory"]["reason"]), *measured]
    stability = {"leader": leader.stability, "ring": ring.stability}.get(answer.question)
    verdict = stability(run) if stability else []
    return verdict if answer.claims or linear.claims else verdict + linear.notes[:1]
