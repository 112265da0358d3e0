"""Run a graph for a block of candidates."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from forebay.engine.driver import HELD, driver
from forebay.engine.fuse import Fusion, fusion_of
from forebay.engine.graph import LANES, Output, Signal, State, locate
from forebay.engine.interpret import Interpreted
from forebay.engine.layout import IN_USE, Instruction, Kernel, Layout
from forebay.engine.lift import lift, numba_is_off
from forebay.engine.order import Order

_linking = threading.Lock()


class _Place(NamedTuple):
    owner: str
    step: int


class Failure(_Place):
    """Where a candidate first failed, and what the step did there."""

    cause: str

    def __str__(self) -> str:
        return f"{self.owner or 'arithmetic on the values of the study'} {self.cause}"


class Block(NamedTuple):
    series: np.ndarray  # (signal, candidate, step), with time contiguous
    final: np.ndarray  # (signal, candidate), after the last step
    failures: dict[int, Failure]


class Program:
    """Computes `recorded` at every step and `final` at the end, and nothing that they do not need.

    With `share`, whatever no decision variable affects is computed here, once, and a program that runs for long
    is fused.
    """

    def __init__(
        self,
        recorded: Sequence[Signal],
        final: Sequence[Signal],
        steps: int,
        *,
        share: bool = False,
        interpreted: bool = False,
    ) -> None:
        self.steps = steps
        self.interpreted = interpreted or bool(os.environ.get("FOREBAY_INTERPRET"))
        self._layout = layout = Layout(recorded, final, self._shared([*recorded, *final]) if share else {})
        self._operands = np.array([*layout.operands, IN_USE], np.int64)  # the last is for fused code
        self._tables = np.concatenate(layout.tables)
        self._forced = np.array(list(layout.forcing), np.int64)
        self._forcing = np.empty((steps, len(self._forced)))
        for j in range(len(self._forced)):
            self._forcing[:, j] = layout.forcing.pop(int(self._forced[j]))
        self._carried = np.array(layout.carried, np.int64).reshape(-1, 2)
        self._recorded = np.array(layout.recorded, np.int64)
        self._constants = np.array(list(layout.constants), int), np.array(list(layout.constants.values()))
        self._repeated = share
        self._code: dict[Kernel, Any] = {}
        self._explainers: dict[Kernel, Interpreted] = {}
        self._calls: np.ndarray | None = None
        self._fused: np.ndarray | None = None
        self._fusion: Fusion | None = None

    def _shared(self, wanted: list[Signal]) -> dict[Signal, np.ndarray]:
        order = Order(wanted)
        varying, timed = order.varying_by_candidate(), order.varying_in_time()
        read = [*wanted, *(s for call in order.calls if call.outputs[0] in varying for s in call.inputs)]
        read += [s for state in order.states if state in varying for s in (state.initial, state.end or state)]
        sources = dict.fromkeys(locate(signal)[0] for signal in read)
        shared = [s for s in sources if s not in varying and isinstance(s, Output | State)]
        rows = {s: [s[i] for i in range(s.width)] if s.width else [s] for s in shared}
        block = Program(
            [row for s in shared if s in timed for row in rows[s]],
            [row for s in shared if s not in timed for row in rows[s]],
            self.steps,
            interpreted=self.interpreted,
        ).run(np.empty((1, 0)))
        if block.failures:
            return {}  # every candidate then meets the failure itself, and reports it
        series, constants = iter(block.series[:, 0]), iter(block.final)
        return {s: np.array([next(series if s in timed else constants) for _ in rows[s]]) for s in shared}

    @property
    def bytes(self) -> int:
        return self._forcing.nbytes + 2 * self._tables.nbytes

    def uncompiled(self) -> list[Callable[..., Any]]:
        """The steps that have had to run in Python, though the program is compiled."""
        slow = [kernel.step for kernel, code in self._code.items() if isinstance(code, Interpreted)]
        return [] if self.interpreted else slow

    def __getstate__(self) -> dict[str, Any]:
        unlinked = dict.fromkeys(("_calls", "_fused", "_fusion"))  # addresses mean nothing elsewhere
        return {**vars(self), "_code": {}, "_explainers": {}, **unlinked}

    def _link(self) -> np.ndarray:
        """A row for each call: its kernel's address, and where its operands start, its outputs start, and both end."""
        with _linking:
            if self._calls is None:
                instructions = self._layout.instructions
                self.interpreted |= numba_is_off()
                for kernel in dict.fromkeys(i.kernel for i in instructions):
                    self._code[kernel] = Interpreted(kernel) if self.interpreted else lift(kernel)
                driver()
                if self._repeated and not (self.interpreted or self.uncompiled()):
                    self._fusion = fusion_of(self._layout, self._tables, self._code)
                rows = [
                    (self._code[k].address, at, at + 3 * len(k.arguments), at + 3 * len(k.arguments + k.outputs))
                    for k, at, _ in instructions
                ]
                self._calls = np.array(rows, np.int64).reshape(-1, 4)
            return self._calls

    def _fused_calls(self, calls: np.ndarray) -> np.ndarray | None:
        if self._fusion is None or not (addresses := self._fusion.addresses()):
            return None
        if self._fused is None:
            fused, groups = calls.copy(), self._fusion.groups
            fused[[group[0] for group in groups], :2] = [(address, len(self._operands) - 1) for address in addresses]
            self._fused = np.delete(fused, [i for group in groups for i in group[1:]], axis=0)
        return self._fused

    def _drive(
        self, calls: np.ndarray, candidates: np.ndarray, series: np.ndarray, *failures: np.ndarray
    ) -> np.ndarray | None:
        """The signals after the last step; None if a lane failed and there is no room for `failures`."""
        layout, count = self._layout, len(candidates)
        signals = _aligned_rows(layout.height + 1)  # the last is for the alarms of fused code
        signals[self._constants[0]] = self._constants[1][:, None]
        if layout.decisions is not None:
            signals[layout.decisions : layout.decisions + candidates.shape[1], :count] = candidates.T
        held = _aligned_rows(len(self._recorded) * HELD).reshape(-1, HELD, LANES)
        finished = driver()(
            calls, np.array([layout.setup], np.int64), np.where(self._operands == IN_USE, count, self._operands),
            self._tables, signals, self._forcing, self._forced, self._carried, self._recorded, held, series, *failures,
        )  # fmt: skip
        return signals if finished and not np.isnan(signals[-1, :count]).any() else None

    def run(self, candidates: np.ndarray) -> Block:
        """Step up to LANES candidates, a row of decision variables each."""
        layout, count, calls = self._layout, len(candidates), self._link()
        series = np.empty((len(self._recorded), count, self.steps))
        failed, evidence = np.full((count, 2), -1, np.int64), np.empty((count, layout.height + 1))
        fused, start = self._fused_calls(calls), time.perf_counter()
        signals = None if fused is None else self._drive(fused, candidates, series, failed[:0], evidence)
        gave_up = fused is not None and signals is None
        if signals is None:
            signals = self._drive(calls, candidates, series, failed, evidence)
        assert signals is not None
        if self._fusion:
            self._fusion.count(time.perf_counter() - start, gave_up or bool((failed >= 0).any()))
        for code in self._code.values():
            if interrupt := getattr(code, "interrupt", None):
                code.interrupt = None
                raise interrupt
        culprits = {int(lane): layout.instructions[failed[lane, 0]] for lane in np.flatnonzero(failed[:, 0] >= 0)}
        if count > 1 and any(culprit.kernel.block for culprit in culprits.values()):
            return self._run_singly(candidates)  # a block step that raises takes every lane with it
        failures = {lane: self._failure(culprit, failed[lane, 1], evidence[lane]) for lane, culprit in culprits.items()}
        return Block(series, signals[layout.final, :count], failures)

    def _failure(self, culprit: Instruction, step: int, rows: np.ndarray) -> Failure:
        kernel, failure = culprit.kernel, Failure(culprit.owner, int(step))
        if kernel not in self._explainers:
            self._explainers[kernel] = Interpreted(kernel)
        operands = np.array(self._layout.operands_of(culprit), np.int64)
        failure.cause = self._explainers[kernel].explain(operands, rows, self._tables)
        return failure

    def _run_singly(self, candidates: np.ndarray) -> Block:
        blocks = [self.run(candidate[None]) for candidate in candidates]
        return Block(
            np.concatenate([block.series for block in blocks], axis=1),
            np.concatenate([block.final for block in blocks], axis=1),
            {lane: block.failures[0] for lane, block in enumerate(blocks) if block.failures},
        )


def _aligned_rows(count: int) -> np.ndarray:
    """Rows of zeros that start on a cache line, so that no vector load straddles two."""
    spare = np.zeros(count * LANES + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)
