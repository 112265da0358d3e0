"""Run a graph for a block of candidates."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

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

    With `share`, whatever no decision variable affects is computed here, once.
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
        self._operands = np.array(layout.operands, np.int64)
        self._tables = np.concatenate(layout.tables)
        self._forced = np.array(list(layout.forcing), np.uint64)
        self._forcing = np.empty((steps, len(self._forced)))
        for j in range(len(self._forced)):
            self._forcing[:, j] = layout.forcing.pop(int(self._forced[j]))
        self._carried = np.array(layout.carried, np.uint64).reshape(-1, 2)
        self._recorded = np.array(layout.recorded, np.uint64)
        self._constants = np.array(list(layout.constants), int), np.array(list(layout.constants.values()))
        self._code: dict[Kernel, Any] = {}
        self._explainers: dict[Kernel, Interpreted] = {}
        self._linked: dict[int, tuple[np.ndarray, np.ndarray]] = {}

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

    def uncompiled(self) -> list[Callable[..., Any]]:
        """The steps that have had to run in Python, though the program is compiled."""
        slow = [kernel.step for kernel, code in self._code.items() if isinstance(code, Interpreted)]
        return [] if self.interpreted else slow

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_code": {}, "_explainers": {}, "_linked": {}}  # addresses mean nothing elsewhere

    def _link(self, lanes: int) -> tuple[np.ndarray, np.ndarray]:
        """Each call's kernel and operands as addresses, and the operands, which must outlive the run."""
        with _linking:
            if lanes not in self._linked:
                instructions = self._layout.instructions
                self.interpreted |= numba_is_off()
                for kernel in dict.fromkeys(i.kernel for i in instructions if i.kernel not in self._code):
                    self._code[kernel] = Interpreted(kernel) if self.interpreted else lift(kernel)
                operands = np.where(self._operands == IN_USE, lanes, self._operands)
                start = operands.ctypes.data
                calls = [(self._code[i.kernel].address, start + 8 * i.operands) for i in instructions]
                self._linked[lanes] = np.array(calls, np.int64).reshape(-1, 2), operands
            return self._linked[lanes]

    def run(self, candidates: np.ndarray) -> Block:
        """Step up to LANES candidates, a row of decision variables each."""
        from forebay.engine.driver import HELD, driver

        layout, count = self._layout, len(candidates)
        signals = _aligned_rows(layout.height)
        signals[self._constants[0]] = self._constants[1][:, None]
        if layout.decisions is not None:
            signals[layout.decisions : layout.decisions + candidates.shape[1], :count] = candidates.T
        series = np.empty((len(self._recorded), count, self.steps))
        held = _aligned_rows(len(self._recorded) * HELD).reshape(-1, HELD, LANES)
        failed = np.full((count, 2), -1, np.int64)
        evidence = np.empty((count, layout.height))
        calls, _ = self._link(count)
        with _linking:
            drive = driver()
        drive(
            calls, layout.setup, self._tables, signals, self._forcing, self._forced,
            self._carried, self._recorded, held, series, failed, evidence,
        )  # fmt: skip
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
        operands = self._operands[culprit.operands :][: 3 * len(kernel.arguments + kernel.outputs)]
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
