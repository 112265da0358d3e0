"""Run a study's variables, or score a table of solutions."""

from __future__ import annotations

import contextlib
import functools
import math
from pathlib import Path
from typing import Any

import numpy as np

from forebay.api.checking import CheckedStudy
from forebay.api.concluding import Score, Scored, record
from forebay.api.coupling import Coupling, require_permission
from forebay.api.run import Run, record_of, run_of, write
from forebay.api.study import PathLike, Study, checked
from forebay.errors import InputError
from forebay.model.model import Model
from forebay.model.remarks import Note
from forebay.runs.members import MOST_ROWS
from forebay.runs.outcome import row_of
from forebay.runs.replacing import claimed
from forebay.runs.solutions import read_solutions
from forebay.runs.trace import Trace, failure_message
from forebay.search.archive import Solutions, non_dominated
from forebay.search.cluster import Cluster
from forebay.search.scoring import Results, Scorer, Threads, joined, to_scores


def scoring(
    study: CheckedStudy, workers: int | None, scheduler: str | None
) -> contextlib.closing[Threads | Cluster | Coupling]:
    """A function that scores batches, here or on a cluster."""
    if workers is not None and workers < 1:
        raise InputError("There must be at least one worker. Correct --workers.")
    if study.task.model.coupled:
        return contextlib.closing(Coupling(study, workers, scheduler))
    models, ensemble = study.task.models, study.task.ensemble
    if scheduler is None:
        return contextlib.closing(Threads(Scorer(models, ensemble), workers))
    return contextlib.closing(Cluster(Scorer(models, ensemble, room=math.inf), scheduler))  # models cannot be sent


def simulate(
    study: Study | PathLike,
    solutions: Any = None,
    *,
    solution: int | None = None,
    front: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
) -> Run:
    """Run the variables' values, or score each of `solutions` in order.

    `solutions` is a run, a run folder, a file, a DataFrame, or a dictionary for one solution, in the
    variables' own units. `front` keeps only those that are feasible and non-dominated here. `solution`
    is the number of the one to trace; otherwise the study's `choose` picks it. `out` is a run folder to write.
    Only with `allow_commands` may the study run the programs under its `external`.
    """
    subject = checked(study)
    require_permission(subject, allow_commands)
    task, model = subject.task, subject.task.model
    candidates, labels = model.variables.candidate("value")[None], np.array([0])
    if solutions is not None:
        source = record_of(solutions) if isinstance(solutions, Run) else solutions
        candidates, labels = read_solutions(source, model.variables, subject.origin.registry)
    elif solution:
        raise InputError(f"Solution {solution} of which run? Name that with --solutions.")
    asked = None if solution is None else row_of(solution, labels)
    with contextlib.ExitStack() as stack:
        claim = functools.partial(claimed, overwrite=overwrite, members=task.ensemble is not None)
        folder = None if out is None else stack.enter_context(claim(Path(out)))
        score = stack.enter_context(scoring(subject, workers, scheduler))
        values, failures, members = _in_parts(score, candidates, len(task.models) if task.ensemble else 0)
        if len(failures) == len(candidates) or asked in failures:
            row = asked or 0
            if model.coupled:
                raise InputError(f"The simulation failed. {failures[row]}")
            Trace(model, candidates[[row]]).balances()  # says which node, if that is the fault
            raise InputError(failure_message(failures[row]))
        notes = _outside_bounds(model, candidates)
        if failures:
            first = min(failures)
            notes.append(Note("warning", f"{len(failures)} solutions failed; in {labels[first]}, {failures[first]}."))
        kept = _front(model, values, notes) if front else np.arange(len(values))
        info = subject.begin("simulate").but(evaluations=len(candidates), failed=len(failures))
        if task.ensemble and members is None:
            notes.append(Note("note", f"members.csv would pass {MOST_ROWS:,} rows, so it has only a few solutions."))
        scored = Scored(
            Solutions(candidates, values).take(kept), labels[kept], None if members is None else members[kept]
        )
        run = run_of(record(subject, info, scored, score, notes, solution, compare=solutions is not None))
        if folder is not None:
            write(run, folder)
        return run


def _in_parts(score: Score, candidates: np.ndarray, cases: int) -> Results:
    """The scores, without those of each member if they are too many to keep."""
    parts = math.ceil(len(candidates) * cases / MOST_ROWS)
    if parts <= 1:
        return score(candidates)
    return joined([score(part)._replace(members=None) for part in np.array_split(candidates, parts)])


def _front(model: Model, values: np.ndarray, notes: list[Note]) -> np.ndarray:
    objectives, violations = to_scores(model.figures, values)
    feasible = np.flatnonzero(violations.sum(axis=1) == 0)
    if not len(feasible):
        return np.arange(len(values))
    kept = feasible[non_dominated(objectives[feasible], keep_equal=True)]
    notes.append(Note("note", f"{len(kept)} of {len(values)} solutions stay feasible and non-dominated."))
    return kept


def _outside_bounds(model: Model, candidates: np.ndarray) -> list[Note]:
    return [
        Note(
            "warning",
            f"In {count} of the solutions, '{v.name}' is outside its min and max; it was used as given.",
        )
        for v in model.variables.values()
        if (count := int(((candidates[:, v.span] < v.lower) | (candidates[:, v.span] > v.upper)).any(axis=1).sum()))
    ]
