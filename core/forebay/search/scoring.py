"""Candidates in, figures out."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import NamedTuple

import numpy as np

from forebay.components.optimizer import Scores
from forebay.engine.graph import LANES, Constant, Forcing, Signal, locate
from forebay.engine.order import Order
from forebay.engine.program import Failure, Program
from forebay.model import balance
from forebay.model.figures import Figure, violation
from forebay.model.model import Model
from forebay.study.cases import Cases
from forebay.study.sections import Ensemble
from forebay.timeline import Timeline, stamp

FAILED = 1e30  # what optimizers see for a candidate that failed
_BLOCK_BYTES = 2**28
ROOM = 2**28  # bytes of the members' series to keep ready; the other members are prepared anew for each block
_LEAST_BLOCK = 16  # candidates; fewer are not worth another thread
_LEAST_SHARED = 0.003  # seconds; a quicker batch is done before another thread has woken


class Results(NamedTuple):
    values: np.ndarray  # (candidate, figure), in each figure's unit; NaN where a candidate failed
    failures: dict[int, str]
    members: np.ndarray | None = None  # (candidate, case, figure), in an ensemble


def describe(failure: Failure, time: Timeline) -> str:
    return f"{failure} on {stamp(time.starts[failure.step])}"


class MemberScorer:
    """Scores a block of candidates on one model. It holds no graph, so it can be sent to another machine."""

    def __init__(self, model: Model, interpreted: bool = False) -> None:
        self.figures, self.time, steps = model.figures, model.time, len(model.time)
        wanted = list(dict.fromkeys(signal for fields in model.inputs.values() for signal in fields.values()))
        varying = Order(wanted).varying_by_candidate()
        recorded = [signal for signal in wanted if locate(signal)[0] in varying]
        self._inputs: dict[str, dict[str, int | np.ndarray]] = {}
        known = {signal: _known_series(signal, steps) for signal in wanted}
        for name, fields in model.inputs.items():
            self._inputs[name] = {}
            for field, signal in fields.items():
                series = known[signal]
                if series is None and signal not in recorded:
                    recorded.append(signal)
                self._inputs[name][field] = recorded.index(signal) if series is None else series
        self._shared_rows = {i for i, signal in enumerate(recorded) if locate(signal)[0] not in varying}
        network = model.network
        stores = [store for account in network.accounts.values() for store in account.stores]
        system = balance.Balance(network.gained(), network.lost(), stores, model.dt)
        self._program = Program(recorded, system.signals, steps, share=True, interpreted=interpreted)
        self.block_size = int(np.clip(_BLOCK_BYTES // (8 * steps * max(len(recorded), 1)), 1, LANES))
        constants = sum(isinstance(signal, Constant) for signal in wanted)
        self.bytes = self._program.bytes + 8 * steps * constants

    def score(self, candidates: np.ndarray) -> Results:
        block = self._program.run(candidates)
        failures = {lane: describe(failure, self.time) for lane, failure in block.failures.items()}
        for lane in np.flatnonzero(~(balance.imbalance(block.final) <= balance.TOLERANCE)):
            failures.setdefault(int(lane), "the water balance does not close")
        values = np.empty((len(candidates), len(self.figures)))
        block.series.flags.writeable = False  # figures share these arrays
        for j, figure in enumerate(self.figures):
            inputs = {
                field: row
                if isinstance(row, np.ndarray)
                else block.series[row, : 1 if row in self._shared_rows else None]
                for field, row in self._inputs[figure.name].items()
            }
            values[:, j] = self._figure(figure, inputs, len(candidates), failures)
        values[list(failures)] = np.nan
        return Results(values, failures)

    def _figure(
        self, figure: Figure, inputs: dict[str, np.ndarray], count: int, failures: dict[int, str]
    ) -> np.ndarray:
        def attempt(lanes: slice, size: int) -> np.ndarray:
            arrays = {field: array if len(array) == 1 else array[lanes] for field, array in inputs.items()}
            with np.errstate(all="ignore"):
                return np.broadcast_to(
                    figure.conversion(np.asarray(figure.call("score", arrays, self.time), float)), size
                )

        try:
            values = attempt(slice(None), count)
        except Exception:  # find out which candidates it raises for
            values = np.full(count, np.nan)
            for lane in range(count):
                try:
                    values[lane] = attempt(slice(lane, lane + 1), 1)[0]
                except Exception as error:
                    failures.setdefault(lane, f"{figure.name} raised {type(error).__name__}: {error}")
        for lane in np.flatnonzero(~np.isfinite(values)).tolist():
            failures.setdefault(lane, f"{figure.name} is not a finite number")
        return values


def _known_series(signal: Signal, steps: int) -> np.ndarray | None:
    if not isinstance(signal, Constant | Forcing):
        return None
    series = (
        np.full((1, steps), signal.value) if isinstance(signal, Constant) else np.asarray(signal.values, float)[None]
    )
    series.flags.writeable = False
    return series


class Scorer:
    """Scores candidates on every member of a study, a block at a time."""

    def __init__(
        self, models: Sequence[Model], ensemble: Ensemble | None, interpreted: bool = False, room: float = ROOM
    ) -> None:
        self.figures, self._interpreted = models[0].figures, interpreted
        self._members: list[MemberScorer] = []
        while len(self._members) < len(models) and room > 0:
            self._members.append(MemberScorer(models[len(self._members)], interpreted))
            room -= self._members[-1].bytes
        self._others = models[len(self._members) :]
        cases = Cases(ensemble) if ensemble else None
        self.names = [cases.name(case) for case in cases] if cases else []
        self._statistic = (ensemble.statistic, ensemble.percentile) if ensemble else ("mean", 0.0)
        self.block_size = min(member.block_size for member in self._members)
        # Behind the variables come the outputs of any external programs, member by member.
        widths = [len(models[0].variables.candidate("value")), *(model.variables.reserved for model in models)]
        self._ends = np.cumsum(widths) if any(widths[1:]) else None

    def _own(self, candidates: np.ndarray, member: int) -> np.ndarray:
        if (ends := self._ends) is None:
            return candidates
        return np.hstack([candidates[:, : ends[0]], candidates[:, ends[member] : ends[member + 1]]])

    def block(self, candidates: np.ndarray) -> Results:
        members = itertools.chain(self._members, (MemberScorer(model, self._interpreted) for model in self._others))
        results = [member.score(self._own(candidates, i)) for i, member in enumerate(members)]
        if not self.names:
            return results[0]
        by_member = np.stack([result.values for result in results], axis=1)
        if len(results) == 1:
            return results[0]._replace(members=by_member)
        values = np.empty(results[0].values.shape)
        for j, figure in enumerate(self.figures):
            values[:, j] = self._over_members(figure, np.ascontiguousarray(by_member[:, :, j]))
        failures = {
            lane: f"in {name}, {why}"
            for name, result in zip(self.names, results)
            for lane, why in result.failures.items()
        }
        values[list(failures)] = np.nan
        return Results(values, failures, by_member)

    def _over_members(self, figure: Figure, values: np.ndarray) -> np.ndarray:
        statistic, percentile = self._statistic
        share = percentile / 100 if statistic == "percentile" else 1.0
        if figure.sign and statistic != "mean":
            return figure.sign * np.quantile(figure.sign * values, share, axis=1)
        if figure.sign or not figure.limits:
            return values.mean(axis=1)
        past = np.max([side * (values - limit) for side, limit in figure.limits], axis=0)
        rank = max(int(np.ceil(share * values.shape[1] - 1e-9)) - 1, 0)
        return np.take_along_axis(values, np.argsort(past, axis=1, kind="stable")[:, [rank]], axis=1)[:, 0]


def blocks_of(candidates: np.ndarray, size: int, workers: int = 1) -> list[np.ndarray]:
    """Blocks of at most `size`, in a number that keeps every worker equally busy."""
    count = math.ceil(len(candidates) / (size * workers)) * workers
    return np.array_split(candidates, min(count, math.ceil(len(candidates) / min(size, _LEAST_BLOCK))))


def joined(results: Sequence[Results]) -> Results:
    starts = np.cumsum([0, *(len(result.values) for result in results)])
    failures = {
        int(start + lane): why for start, result in zip(starts, results) for lane, why in result.failures.items()
    }
    members = [result.members for result in results if result.members is not None]
    values = np.concatenate([result.values for result in results])
    return Results(values, failures, np.concatenate(members) if members else None)


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


class Threads:
    """Scores batches on this machine, a block per thread."""

    def __init__(self, scorer: Scorer, workers: int | None = None) -> None:
        self._scorer, self._workers = scorer, workers or cores()
        self._pool = ThreadPoolExecutor(self._workers)
        self._pace = math.inf  # the least seconds that a candidate has taken

    def __call__(self, candidates: np.ndarray) -> Results:
        workers = 1 if len(candidates) * self._pace < _LEAST_SHARED else self._workers
        blocks = blocks_of(candidates, self._scorer.block_size, workers)
        spread = self._pool.map if min(len(blocks), workers) > 1 else map
        return joined(list(spread(self._timed, blocks)))

    def _timed(self, block: np.ndarray) -> Results:
        start = perf_counter()
        results = self._scorer.block(block)
        self._pace = min(self._pace, (perf_counter() - start) / len(block))
        return results

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def to_scores(figures: Sequence[Figure], values: np.ndarray) -> Scores:
    """Figures as an optimizer sees them."""
    failed = np.isnan(values).any(axis=1)
    objectives = [figure.sign * values[:, j] for j, figure in enumerate(figures) if figure.sign]
    past = [violation(values[:, j], *limit) for j, figure in enumerate(figures) for limit in figure.limits]
    tables = [np.reshape(columns, (len(columns), len(values))).T for columns in (objectives, [*past, failed * 1.0])]
    return Scores(*(np.where(failed[:, None], FAILED, table) for table in tables))
