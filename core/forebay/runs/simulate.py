"""Run a study's variables, or score a table of solutions."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from forebay.errors import InputError
from forebay.model.model import Model, Note
from forebay.runs.folder import claimed, write_results
from forebay.runs.outcome import conclude, describe_study
from forebay.runs.provenance import input_hashes
from forebay.runs.run import Run
from forebay.runs.tables import read_solutions
from forebay.runs.trace import Trace, failure_message
from forebay.search.archive import Solutions, non_dominated
from forebay.search.scoring import Scorer, Threads, to_scores
from forebay.study.study import PathLike, Study


def scoring(study: Study, workers: int | None, scheduler: str | None) -> contextlib.closing[Any]:
    """A function that scores batches, here or on a cluster."""
    if workers is not None and workers < 1:
        raise InputError("There must be at least one worker. Correct --workers.")
    scorer = Scorer(study._models, study._ensemble)
    if scheduler is None:
        return contextlib.closing(Threads(scorer, workers))
    from forebay.search.cluster import Cluster

    return contextlib.closing(Cluster(scorer, scheduler))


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
) -> Run:
    """Run the variables' values, or score each of `solutions` in order.

    `solutions` is a run, a run folder, a file, a DataFrame, or a dictionary for one solution, in the
    variables' own units. `front` keeps only those that are feasible and non-dominated here. `solution`
    is the number of the one to trace; otherwise the study's `choose` picks it. `out` is a run folder to write.
    """
    study = study if isinstance(study, Study) else Study(study)
    model = study._model
    candidates, labels = model.candidate("value")[None], np.array([0])
    if solutions is not None:
        candidates, labels = read_solutions(solutions, study)
    elif solution:
        raise InputError(f"Solution {solution} of which run? Name that with --solutions.")
    with contextlib.nullcontext() if out is None else claimed(Path(out), overwrite=overwrite) as folder:
        with scoring(study, workers, scheduler) as score:
            values, failures = score(candidates)
        asked = np.flatnonzero(labels == solution)
        if len(failures) == len(candidates) or (len(asked) and asked[0] in failures):
            row = int(asked[0]) if len(asked) else 0
            Trace(model, candidates[[row]]).balances()  # says which node, if that is the fault
            raise InputError(failure_message(failures[row]))
        notes = _outside_bounds(model, candidates)
        if failures:
            first = min(failures)
            notes.append(Note("warning", f"{len(failures)} solutions failed; in {labels[first]}, {failures[first]}."))
        kept = _front(model, values, notes) if front else np.arange(len(values))
        info = describe_study(study, "simulate") | {
            "inputs": input_hashes(study),
            "evaluations": len(candidates),
        }
        info["failed"] = len(failures)
        run = conclude(study, info, Solutions(candidates, values).take(kept), labels[kept], notes, solution)
        if folder is not None:
            write_results(run, folder)
        return run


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
