"""Drive an optimizer: score its batches or replay them from the log, keep the best, and say when to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from forebay import units
from forebay.components.optimizer import Optimizer, Scores
from forebay.engine.graph import LANES
from forebay.errors import InputError
from forebay.search.archive import Archive
from forebay.search.hypervolume import Box
from forebay.search.log import Batch, Log, hashes
from forebay.search.scoring import Results, to_scores
from forebay.search.task import Task

CHECKPOINTS = 50
FINISHED = "the optimizer had finished"  # as run.json records it


class Budget(NamedTuple):
    """The most that each seed may have spent by the end of a stage."""

    evaluations: int
    seconds: float | None

    @classmethod
    def of(cls, optimizer: Optimizer) -> Budget:
        return cls(optimizer.evaluations, units.quantity(optimizer.time_limit, "s") if optimizer.time_limit else None)


class _Counts(NamedTuple):
    evaluations: int
    budget: int
    hypervolume: float
    front: int


class Progress(_Counts):
    """A search so far."""

    seconds_left: float = math.inf  # at the pace so far; no field, since programs unpack the four


class Diverged(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The optimizer no longer proposes the candidates in the log, so this run cannot be resumed. Use the "
            "package versions in its run.json, or start a new run with `optimizer.start_from` set to this one."
        )


class _Stop(BaseException):  # not an Exception, which an optimizer might catch
    pass


class Checkpoint(NamedTuple):
    evaluations: int
    seconds: float
    hypervolume: float
    front: int
    best: float  # of the first objective, in its unit; NaN while nothing is feasible


@dataclass
class Track:
    """One seed's search."""

    seed: int
    archive: Archive
    evaluations: int = 0
    seconds: float = 0.0
    stopped: str = ""
    history: list[Checkpoint] = field(default_factory=list)


class Search:
    def __init__(
        self,
        task: Task,
        score: Callable[[np.ndarray], Results],
        log: Log,
        on_batch: Callable[[Search], None] = lambda _search: None,
    ) -> None:
        assert task.optimizer is not None
        self._task, self._optimizer, self._figures = task, task.optimizer, task.model.figures
        self._score, self._log, self._on_batch = score, log, on_batch
        self._problem = task.problem()
        self.objectives = self._problem.objectives
        self.archive = self._new_archive()
        self.tracks = [
            Track(task.model.seed + i, self._new_archive() if self._optimizer.repeats > 1 else self.archive)
            for i in range(self._optimizer.repeats)
        ]
        self.notes: list[str] = []  # of this search, and not of the study
        self.evaluations = self.failed = 0
        self.first_failure: np.ndarray | None = None
        self._box: Box | None = None
        self._clock = time.perf_counter()
        self._current = self.tracks[0]
        self._seeding = 0  # evaluations by an optimizer that this one starts from

    def _new_archive(self) -> Archive:
        return Archive(self._figures, len(self._problem.lower), self._optimizer.keep)

    def progress(self) -> Progress:
        last = self._current.history[-1] if self._current.history else Checkpoint(0, 0, 0.0, 0, math.nan)
        budget = self._optimizer.evaluations * len(self.tracks) + self._seeding
        now = Progress(self.evaluations, budget, last.hypervolume, last.front)
        if spent := self._current.seconds:
            now.seconds_left = max(budget - self.evaluations, 0) * spent / self._current.evaluations
        if (limit := Budget.of(self._optimizer).seconds) is not None:
            now.seconds_left = min(now.seconds_left, sum(max(limit - track.seconds, 0) for track in self.tracks))
        return now

    def run(self, stages: Sequence[Budget], starts_from: Callable[[str], np.ndarray]) -> None:
        """The first stage starts from the study's values; each further one from the archive."""
        starts = self._starts(self._optimizer, starts_from)
        for stage, budget in enumerate(stages):
            for track in self.tracks:
                if stage and len(kept := track.archive.solutions().candidates):
                    starts = kept
                self._stage(self._optimizer, track, budget, starts, track.seed + 7919 * stage)
        if self._log.earlier:
            raise Diverged

    def _starts(self, optimizer: Optimizer, starts_from: Callable[[str], np.ndarray]) -> np.ndarray:
        earlier = optimizer.start_from
        if isinstance(earlier, str):
            return np.clip(starts_from(earlier), self._problem.lower, self._problem.upper)
        if earlier is None:
            return self._problem.starts
        track = Track(self._problem.seed, self._new_archive())
        self._stage(earlier, track, Budget.of(earlier), self._starts(earlier, starts_from), track.seed)
        self._seeding += track.evaluations
        return np.vstack([track.archive.solutions().candidates, self._problem.starts])

    def _stage(self, optimizer: Optimizer, track: Track, budget: Budget, starts: np.ndarray, seed: int) -> None:
        every = max(budget.evaluations // CHECKPOINTS, 1)
        every = min(every, max(optimizer.stall.evaluations // 4, 1)) if optimizer.stall else every
        first = track.evaluations

        def stop_if_due() -> None:
            if track.evaluations >= budget.evaluations:
                track.stopped = "its budget of evaluations was spent"
            elif budget.seconds is not None and track.seconds >= budget.seconds:
                track.stopped = "its time ran out"
            elif _stalled(optimizer, track, first):
                track.stopped = "the hypervolume had stalled"
            else:
                return
            raise _Stop

        def score(proposed: np.ndarray) -> Scores:
            candidates = self._checked(optimizer, proposed)[: budget.evaluations - track.evaluations]
            scores = self._evaluate(track, candidates)
            if not track.history or track.evaluations - track.history[-1].evaluations >= every:
                self._checkpoint(track)
            self._on_batch(self)
            stop_if_due()
            return scores

        def seconds_left() -> float:
            spent = track.seconds + time.perf_counter() - self._clock
            return math.inf if budget.seconds is None else budget.seconds - spent

        self._current = track
        try:
            stop_if_due()
            left = budget.evaluations - track.evaluations
            optimizer.search(
                replace(
                    self._task.problem(),
                    seed=seed,
                    evaluations=left,
                    starts=starts.copy(),
                    score=score,
                    seconds_left=seconds_left,
                    note=self.notes.append,
                )
            )
            track.stopped = FINISHED
        except _Stop:
            pass
        if not track.history or track.history[-1].evaluations < track.evaluations:
            self._checkpoint(track)

    def _checked(self, optimizer: Optimizer, proposed: np.ndarray) -> np.ndarray:
        candidates = np.array(proposed, float, ndmin=2, order="C")
        lower, upper = self._problem.lower, self._problem.upper
        if candidates.ndim != 2 or candidates.shape[1] != len(lower) or not len(candidates):
            raise InputError(
                f"{type(optimizer).__name__} proposed a batch of shape {candidates.shape}. "
                f"It must have at least one row, of {len(lower)} values."
            )
        return np.clip(candidates, lower, upper, out=candidates)

    def _evaluate(self, track: Track, candidates: np.ndarray) -> Scores:
        keys = hashes(candidates)
        parts: list[Batch] = []  # an earlier, smaller budget may have cut this batch short
        while (done := sum(len(part.hashes) for part in parts)) < len(keys):
            parts.append(self._next_part(candidates[done:], keys[done:]))
        batch = Batch(sum(part.seconds for part in parts), keys, np.concatenate([part.values for part in parts]))
        for archive in {id(a): a for a in (track.archive, self.archive)}.values():
            archive.add(candidates, batch.values)
        track.evaluations += len(candidates)
        track.seconds += batch.seconds
        self.evaluations += len(candidates)
        failed = np.isnan(batch.values).any(axis=1)
        self.failed += int(failed.sum())
        if failed.any() and self.first_failure is None:
            self.first_failure = candidates[failed][0]
        scores = to_scores(self._figures, batch.values)
        if self._box is None and (feasible := scores.violations.sum(axis=1) == 0).any():
            self._box = Box(scores.objectives[feasible if feasible.sum() >= 10 else ~failed])
        return scores

    def _next_part(self, candidates: np.ndarray, keys: np.ndarray) -> Batch:
        if not self._log.earlier:
            values = self._score(candidates).values
            before, self._clock = self._clock, time.perf_counter()
            self._log.append(part := Batch(self._clock - before, keys, values))
            return part
        part = self._log.earlier.popleft()
        if not np.array_equal(part.hashes, keys[: len(part.hashes)]):
            raise Diverged
        if not self.evaluations:
            self._check_scores(candidates[: len(part.hashes)], part)
        self._clock = time.perf_counter()
        return part

    def _check_scores(self, candidates: np.ndarray, batch: Batch) -> None:
        """Hashes of the inputs cannot see an edited plugin, but a few scores can."""
        values = self._score(candidates[:LANES]).values
        if not np.allclose(values, batch.values[:LANES], rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                "Candidates in the log no longer score the same, so a plugin or Forebay itself has changed. "
                "Start a new run, with `optimizer.start_from` set to this one."
            )

    def _checkpoint(self, track: Track) -> None:
        front = track.archive.front()
        hypervolume = self._box.hypervolume(front) if self._box and len(front) else 0.0
        sign = next(figure.sign for figure in self._figures if figure.sign)
        best = sign * float(front[:, 0].min()) if len(front) else math.nan
        track.history.append(Checkpoint(track.evaluations, track.seconds, hypervolume, len(front), best))


def _stalled(optimizer: Optimizer, track: Track, since: int) -> bool:
    if optimizer.stall is None or not track.history:
        return False
    until, latest = track.history[-1].evaluations - optimizer.stall.evaluations, track.history[-1].hypervolume
    earlier = [point.hypervolume for point in track.history if since <= point.evaluations <= until]
    return bool(earlier) and latest > 0 and latest - earlier[-1] <= optimizer.stall.tolerance * latest
