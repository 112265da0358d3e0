"""Score batches of a study that has external programs: side by side, and no candidate twice."""

from __future__ import annotations

import itertools
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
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
_BLOCK_VALUES = 2**21  # of the outputs that are scored at once
_GONE = Outputs(np.empty(0), f"its outputs are no longer in {EXTERNAL}", [])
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
        self._pool, self._queue = ThreadPoolExecutor(workers or cores()), 2 * (workers or cores())
        self._scratch = tempfile.TemporaryDirectory(prefix="forebay-")
        self.log_in(Path(self._scratch.name))

    def log_in(self, folder: Path) -> None:
        """Keep the programs' outputs in this folder, with any that are there."""
        self._log = ExternalLog(folder / EXTERNAL)
        self._first_failures: list[str] | None = None if self._log.has_success() else []

    def __call__(self, candidates: np.ndarray) -> Results:
        distinct = {key_of(candidate): candidate for candidate in candidates}
        members = range(len(self._widths))
        self._run_all([(c, m) for key, c in distinct.items() for m in members if not self._log.has(key, m)])
        size = int(np.clip(_BLOCK_VALUES // max(sum(self._widths), 1), 1, self._scorer.block_size))
        return joined([self._score(block) for block in blocks_of(candidates, size)])

    def has_run(self, candidate: np.ndarray) -> bool:
        return all(self._log.has(key_of(candidate), member) for member in range(len(self._widths)))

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
        """Only a few are queued at a time, so that outputs cannot pile up faster than they are logged."""
        if self._cluster:
            yield from self._cluster.each(_run, cases)
            return
        waiting, futures = enumerate(cases), dict[Future[Outputs], int]()
        while True:
            for i, case in itertools.islice(waiting, self._queue - len(futures)):
                futures[self._pool.submit(_run, self._shared, case)] = i
            if not futures:
                return
            for future in wait(futures, return_when=FIRST_COMPLETED).done:
                yield futures.pop(future), future.result()

    def _count(self, failure: str) -> None:
        self._first_failures = (
            [*self._first_failures, failure] if failure and self._first_failures is not None else None
        )
        if self._first_failures and len(self._first_failures) == FIRST_FEW:
            self._log.forget_failures()  # so that they are tried again once the fault is mended
            raise InputError(f"The first {FIRST_FEW} runs all failed, so no more are made. {self._first_failures[0]}")

    def _with_outputs(self, candidates: np.ndarray, members: int) -> tuple[np.ndarray, dict[tuple[int, int], str]]:
        """Candidates with the outputs of so many members behind them, and the failures by lane and member."""
        ends = np.cumsum([candidates.shape[1], *self._widths[:members]])
        whole, failures = np.zeros((len(candidates), ends[-1])), {}
        whole[:, : ends[0]] = candidates
        for lane, key in enumerate(map(key_of, candidates)):
            for member in range(members):
                if (found := self._log.get(key, member) or _GONE).failure:
                    failures[lane, member] = found.failure
                else:
                    whole[lane, ends[member] : ends[member + 1]] = found.series
        return whole, failures

    def _score(self, candidates: np.ndarray) -> Results:
        whole, failed = self._with_outputs(candidates, len(self._widths))
        values, failures, members = self._scorer.block(whole)
        for (lane, member), why in failed.items():
            failures[lane] = f"in {self._scorer.names[member]}, {why}" if len(self._widths) > 1 else why
            if members is not None:
                members[lane, member] = np.nan
        values[list(failures)] = np.nan
        return Results(values, failures, members)

    def complete(self, candidates: np.ndarray) -> tuple[np.ndarray, list[Note]]:
        """Scored candidates with the first member's outputs behind them, and the notes on the first one's."""
        if (chosen := self._log.get(key_of(candidates[0]), 0) or _GONE).failure:
            raise InputError(f"The chosen solution cannot be shown, since {chosen.failure}. Start a new run.")
        return self._with_outputs(candidates, 1)[0], chosen.notes

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._scratch.cleanup()
        if self._cluster:
            self._cluster.close()
