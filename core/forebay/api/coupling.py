"""Score batches of a study that has external programs: side by side, and no candidate twice."""

from __future__ import annotations

import tempfile
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np

from forebay.api.checking import CheckedStudy
from forebay.api.exchange import Exchange
from forebay.errors import InputError
from forebay.model.remarks import Note
from forebay.runs.external_log import ExternalLog, Outputs, key_of
from forebay.runs.outcome import describe
from forebay.runs.ownership import EXTERNAL
from forebay.search.cluster import Connection
from forebay.search.scoring import Results, Scorer, blocks_of, cores, joined

FIRST_FEW = 8  # runs; if all of them fail, the fault is unlikely to be the candidates'
Case = tuple[np.ndarray, int]  # a candidate and a member

_cancelled: set[str] = set()  # of the module, since a cluster's workers must be told while they are busy


def _cancel(token: str) -> None:
    _cancelled.add(token)


def _run(shared: tuple[str, list[Exchange]], case: Case) -> Outputs:
    token, exchanges = shared
    return exchanges[case[1]].outputs(case[0], lambda: token in _cancelled)


def require_permission(study: CheckedStudy, allowed: bool) -> None:
    programs = {f"  {c.name}: {c.settings.describe()}": None for model in study.task.models for c in model.coupled}
    if programs and not allowed:
        raise InputError(
            "\n".join([f"{study.origin.document.place(('external',))}: This study runs other programs:", *programs])
            + "\nThey can do whatever you can. If you trust the study and its folders, add --allow-commands, or "
            "allow_commands=True in Python."
        )


class Coupling:
    def __init__(self, study: CheckedStudy, workers: int | None, scheduler: str | None) -> None:
        task, registry, token = study.task, study.origin.registry, uuid.uuid4().hex[:12]
        self._scorer = Scorer(task.models, task.ensemble)
        self._widths = [model.variables.reserved for model in task.models]
        kept = Path(tempfile.gettempdir(), f"forebay-failed-{token}")
        exchanges = [Exchange(m, describe("simulate", study.heading, m, registry), registry, kept) for m in task.models]
        self._shared = token, exchanges
        self._cluster = None if scheduler is None else Connection(self._shared, scheduler)
        self._pool = ThreadPoolExecutor(workers or cores())
        self._scratch = tempfile.TemporaryDirectory(prefix="forebay-")
        self.log_in(Path(self._scratch.name))

    def log_in(self, folder: Path) -> None:
        """Keep the programs' outputs in this folder, with any that are there."""
        self._log = ExternalLog(folder / EXTERNAL)
        self._first_failures: list[str] | None = None if self._log.has_success() else []

    def __call__(self, candidates: np.ndarray) -> Results:
        distinct = {key_of(candidate): candidate for candidate in candidates}
        members = range(len(self._widths))
        self._run_all([(c, m) for key, c in distinct.items() for m in members if self._log.get(key, m) is None])
        return joined([self._score(block) for block in blocks_of(candidates, self._scorer.block_size)])

    def _run_all(self, cases: Sequence[Case]) -> None:
        try:
            for i, outputs in self._side_by_side(cases):
                self._log.add(key_of(cases[i][0]), cases[i][1], outputs)
                self._count(outputs.failure)
        except BaseException:
            _cancel(token := self._shared[0])
            if self._cluster:
                self._cluster.tell_workers(_cancel, token)
            self._pool.shutdown(cancel_futures=True)
            raise

    def _side_by_side(self, cases: Sequence[Case]) -> Iterator[tuple[int, Outputs]]:
        if self._cluster:
            return self._cluster.each(_run, cases)
        futures = {self._pool.submit(_run, self._shared, case): i for i, case in enumerate(cases)}
        return ((futures.pop(future), future.result()) for future in as_completed(futures))

    def _count(self, failure: str) -> None:
        self._first_failures = (
            [*self._first_failures, failure] if failure and self._first_failures is not None else None
        )
        if self._first_failures and len(self._first_failures) == FIRST_FEW:
            self._log.forget_failures()  # so that they are tried again once the fault is mended
            raise InputError(f"The first {FIRST_FEW} runs all failed, so no more are made. {self._first_failures[0]}")

    def _outputs(self, candidates: np.ndarray, member: int) -> tuple[np.ndarray, list[Outputs]]:
        gone = Outputs(np.empty(0), f"its outputs are no longer in {EXTERNAL}", [])
        found = [self._log.get(key_of(candidate), member) or gone for candidate in candidates]
        return np.array([np.zeros(self._widths[member]) if each.failure else each.series for each in found]), found

    def _score(self, candidates: np.ndarray) -> Results:
        by_member = [self._outputs(candidates, member) for member in range(len(self._widths))]
        values, failures = self._scorer.block(np.hstack([candidates, *(series for series, _ in by_member)]))
        for member, (_, found) in enumerate(by_member):
            where = f"in member {member + 1}, " * (len(by_member) > 1)
            failures |= {lane: where + each.failure for lane, each in enumerate(found) if each.failure}
        values[list(failures)] = np.nan
        return Results(values, failures)

    def complete(self, candidates: np.ndarray) -> tuple[np.ndarray, list[Note]]:
        """Scored candidates with the first member's outputs behind them, and the notes on the first one's."""
        series, found = self._outputs(candidates, 0)
        if found[0].failure:
            raise InputError(f"The chosen solution cannot be shown, since {found[0].failure}. Start a new run.")
        return np.hstack([candidates, series]), found[0].notes

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._scratch.cleanup()
        if self._cluster:
            self._cluster.close()
