"""From scored solutions to a run's record, with its baseline and its members."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forebay.api.checking import CheckedStudy
from forebay.api.coupling import Coupling
from forebay.model.remarks import Note
from forebay.runs.info import NoteInfo, RunInfo
from forebay.runs.members import idle_keys, member_table, varied
from forebay.runs.outcome import conclude, without_value
from forebay.runs.record import Record
from forebay.search.archive import Solutions
from forebay.search.scoring import Results
from forebay.study.cases import Cases

Score = Callable[[np.ndarray], Results]


class Scored(NamedTuple):
    solutions: Solutions
    labels: np.ndarray
    members: np.ndarray | None = None  # by solution, case and figure; without them, the representatives' are found


def record(
    study: CheckedStudy,
    info: RunInfo,
    scored: Scored,
    score: Score,
    notes: list[Note],
    solution: int | None = None,
    compare: bool = True,
) -> Record:
    """With `compare`, the study's own values are set beside the solutions."""
    task, content = study.task, study.content()
    baseline = _baseline(study, score) if compare and len(without_value(content)) < len(task.model.variables) else None
    if baseline and baseline.failures:
        notes = [
            *notes,
            Note("warning", f"The study's own values fail, so there is no baseline: {baseline.failures[0]}."),
        ]
        baseline = None
    complete = score.complete if isinstance(score, Coupling) else None
    own = None if baseline is None else baseline.values[0]
    run = conclude(task, content, info, scored.solutions, scored.labels, notes, solution, complete, own)
    if task.ensemble is None:
        return run
    cases, figures, (solutions, labels, members) = Cases(task.ensemble), task.model.figures, scored
    if members is None:
        shown = np.isin(labels, run.info.representatives)
        labels, members = labels[shown], score(solutions.candidates[shown]).members
    assert members is not None
    idle = [NoteInfo(kind=note.kind, text=note.text) for note in idle_keys(cases, members)]
    info = run.info.but(vary=varied(cases), notes=[*run.info.notes, *idle])
    run = dataclasses.replace(run, info=info, members=member_table(cases, figures, labels, members))
    if baseline is None or baseline.members is None:
        return run
    table = member_table(cases, figures, np.zeros(1, int), baseline.members)
    return dataclasses.replace(run, baseline_members=table.drop(columns="solution"))


def _baseline(study: CheckedStudy, score: Score) -> Results | None:
    own = study.task.model.variables.candidate("value")
    if isinstance(score, Coupling) and not score.has_run(own):  # runs of an external program are too dear to add one
        return None
    return score(own[None])
