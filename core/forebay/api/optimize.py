"""Search a study, into a run folder that can be resumed."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from forebay.api import concluding
from forebay.api.checking import CheckedStudy
from forebay.api.coupling import Coupling, require_permission
from forebay.api.run import Run, run_of, write
from forebay.api.simulate import scoring
from forebay.api.study import PathLike, Study, checked
from forebay.components.base import place_of
from forebay.errors import InputError, NothingFeasibleError
from forebay.model.remarks import Note
from forebay.runs import folder as files
from forebay.runs.info import Insensitive, RunInfo, Stage
from forebay.runs.outcome import CONVERGENCE_COLUMNS
from forebay.runs.ownership import STUDY
from forebay.runs.replacing import claimed, search_aside
from forebay.runs.search_record import SearchRecord
from forebay.runs.solutions import read_solutions
from forebay.runs.trace import failure_message
from forebay.search.log import Log
from forebay.search.loop import Budget, Diverged, Progress, Search
from forebay.search.scoring import Results, to_scores
from forebay.search.sensitivity import insensitive
from forebay.search.task import Task


def optimize(
    study: Study | PathLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    allow_commands: bool = False,
) -> Run:
    """Search with the study's optimizer, and return the non-dominated set of everything it scored.

    With `out`, the search is logged to that run folder, and `resume` goes on from the log there.
    `scheduler` is the address of a Dask scheduler. `progress` is called after each batch.
    Only with `allow_commands` may the study run the programs under its `external`.
    """
    subject = checked(study)
    task = subject.task
    require_permission(subject, allow_commands)
    _check_searchable(subject)
    if resume and (out is None or (overwrite and not search_aside(Path(out)))):
        raise InputError("Resuming needs the run folder as it is. Give it as --out, without --overwrite.")
    info, starts = subject.begin("optimize"), _earlier_solutions(subject)
    if len(starts):
        info.inputs["start_from"] = f"{len(starts)} solutions, summing to {starts.sum()!r}"
    with contextlib.ExitStack() as stack:
        claim = functools.partial(claimed, overwrite=overwrite, resume=resume, members=task.ensemble is not None)
        folder = None if out is None else stack.enter_context(claim(Path(out)))
        score = stack.enter_context(scoring(subject, workers, scheduler))
        record = None if folder is None else SearchRecord(folder, resume)

        def follow(stages: list[Budget]) -> Run:
            info.stages = [Stage(**stage._asdict()) for stage in stages]
            path = record.begin(info, subject.content()) if record else None
            if path and isinstance(score, Coupling):
                score.log_in(path.parent)
            log = Log(path, len(task.model.figures))
            search = Search(task, score, log, _Reporter(record, log, progress))
            try:
                search.run(stages, lambda _source: starts)
            except KeyboardInterrupt:
                found = not log.earlier and len(search.archive.solutions().values)
                if record and found and record.may_show(search.evaluations):
                    _finish(subject, info, search, score, folder, interrupted=True)
                raise
            return _finish(subject, info, search, score, folder)

        *preferred, last = _plans(task, info, record.resumed if record else None)
        for stages in preferred:
            with contextlib.suppress(Diverged):  # it shows during the replay, before anything is written
                return follow(stages)
        return follow(last)


def _check_searchable(study: CheckedStudy) -> None:
    model, place = study.task.model, study.origin.document.place
    if not model.variables:
        raise InputError(f"{place(('variables',))}: There is nothing to search. Add a variable with a min and a max.")
    if not any(figure.sign for figure in model.figures):
        raise InputError(
            f"{place(('objectives',))}: No objective has a goal. Add `goal: maximize` or `goal: minimize`."
        )
    if study.task.optimizer is None:
        raise InputError(f"{place(('optimizer',))}: There is no optimizer. Add `optimizer: {{type: pymoo}}`.")


def _earlier_solutions(study: CheckedStudy) -> np.ndarray:
    """The solutions that `start_from` names, looked for beside the study and then in the working folder."""
    optimizer = study.task.optimizers()[-1]
    if not isinstance(optimizer.start_from, str):
        return np.empty(0)
    paths = [folder / optimizer.start_from for folder in (*study.origin.folders, Path())]
    try:
        candidates, _ = read_solutions(
            next((path for path in paths if path.exists()), paths[-1]),
            study.task.model.variables,
            study.origin.registry,
        )
    except InputError as error:
        raise InputError(f"{study.origin.document.place((*place_of(optimizer), 'start_from'))}: {error}") from None
    return candidates


def _plans(task: Task, info: RunInfo, folder: Path | None) -> list[list[Budget]]:
    """The stages to try. A larger budget lengthens the last one, or if that changes the search, adds another."""
    now = Budget.of(task.optimizers()[0])
    if folder is None:
        return [[now]]
    before = files.read_info(folder)
    if before.kind != "optimize":
        raise InputError(f"{folder} holds a simulation, which cannot be resumed. Choose another --out.")
    aside = search_aside(folder.parent) == folder
    instead = " To go on with the run that it was to replace, delete that hidden folder." * aside
    with files.intact(folder):
        old, new = before.inputs, info.inputs
        if changed := [key for key in old | new if old.get(key) != new.get(key)]:
            raise InputError(
                f"The run in {folder} cannot be resumed, because these inputs have changed: {', '.join(changed)}. "
                f"Put them back as in its {STUDY}, or start a new run." + instead
            )
        stages = [Budget(stage.evaluations, stage.seconds) for stage in before.stages]
        spent = stages[-1]
    if now.evaluations < spent.evaluations:
        raise InputError(
            f"The run in {folder} has a budget of {stages[-1].evaluations:,} evaluations, more than the study's "
            f"{now.evaluations:,}. Resume it with --set optimizer.evaluations={stages[-1].evaluations} or more."
            + instead
        )
    return [stages] if now == stages[-1] else [[*stages[:-1], now], [*stages, now]]


class _Reporter:
    """Between batches: tell the caller, and keep the folder's record of the search current."""

    def __init__(self, record: SearchRecord | None, log: Log, progress: Callable[[Progress], None] | None) -> None:
        self._record, self._log, self._progress = record, log, progress
        self._written: float | None = None

    def __call__(self, search: Search) -> None:
        # Nothing is recorded until the whole log has been replayed, since the replay may yet be refused.
        if self._record and not self._log.earlier:
            if self._written is None:
                self._record.describe()
            if self._written is None or time.monotonic() - self._written > 2:
                self._record.write_convergence(_convergence(search))
                self._written = time.monotonic()
        if self._progress:
            self._progress(search.progress())


def _convergence(search: Search) -> pd.DataFrame:
    rows = [(track.seed, *point) for track in search.tracks for point in track.history]
    table = pd.DataFrame(rows, columns=[*CONVERGENCE_COLUMNS, "best"])
    return table if search.objectives == 1 else table[CONVERGENCE_COLUMNS]


def _finish(
    study: CheckedStudy,
    info: RunInfo,
    search: Search,
    score: Callable[[np.ndarray], Results],
    folder: Path | None,
    interrupted: bool = False,
) -> Run:
    model, notes = study.task.model, [Note("note", text) for text in dict.fromkeys(search.notes)]
    solutions = search.archive.distinct()
    reason = "" if search.first_failure is None else score(search.first_failure[None]).failures.get(0, "")
    if not len(solutions.values):
        raise NothingFeasibleError(
            f"None of the {search.evaluations:,} candidates could be scored. "
            + (reason if model.coupled else reason and failure_message(reason))
        )
    if search.failed:
        text = (
            f"{search.failed:,} of {search.evaluations:,} candidates failed and were left out; in the first, {reason}."
        )
        notes.append(Note("warning", text))
    objectives, violations = to_scores(model.figures, solutions.values)
    solutions = solutions.take(np.lexsort([*objectives.T[::-1], violations.sum(axis=1)]))
    info = info.but(
        evaluations=search.evaluations,
        failed=search.failed,
        seconds=sum(track.seconds for track in search.tracks),
        stopped="it was interrupted" if interrupted else search.tracks[-1].stopped,
    )
    record = concluding.record(
        study, info, concluding.Scored(solutions, np.arange(len(solutions.values))), score, notes
    )
    # Runs of an external program are too dear to spend on this.
    flat = [] if model.coupled else insensitive(model, score, solutions.candidates[record.info.chosen])
    info = record.info.but(
        insensitive=[Insensitive(name=each.name, low=each.low, to=each.high, unit=each.unit) for each in flat],
        status="interrupted" if interrupted else "finished",
    )
    run = run_of(dataclasses.replace(record, info=info, convergence=_convergence(search)))
    if folder is not None:
        write(run, folder, with_log=True)
    return run
