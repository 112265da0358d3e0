"""Give each signal its rows of lanes, and each call its kernel and addresses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from forebay.engine import arithmetic
from forebay.engine.graph import LANES, Call, Constant, Decisions, Forcing, Signal, State, locate
from forebay.engine.order import Order


class Kernel(NamedTuple):
    """A step and the kinds of its arguments and outputs: all that its machine code depends on.

    Kinds are `s` (signal), `v` (vector of signals), and `1` or `2` (table of that many dimensions).
    """

    step: Callable[..., Any]
    arguments: str
    outputs: str
    block: bool
    strict: bool = False


class Instruction(NamedTuple):
    kernel: Kernel
    operands: int  # where its (offset, size, size) triples start
    owner: str


IN_USE = -1  # an operand that stands for the number of lanes in use
COPY = Kernel(arithmetic.copy, "s", "s", False)


def _height(signal: Signal) -> int:
    return signal.width or 1


class Layout:
    """A program as flat lists.

    `given` holds values that were computed beforehand, as (rows, steps) or, if constant, (rows, 1).
    """

    def __init__(self, recorded: Sequence[Signal], final: Sequence[Signal], given: Mapping[Signal, np.ndarray]) -> None:
        self.height = 0
        self.constants: dict[int, float] = {}
        self.forcing: dict[int, np.ndarray] = {}
        self.decisions: int | None = None
        self.instructions: list[Instruction] = []
        self.operands: list[int] = []
        self.tables: list[np.ndarray] = [np.zeros(1)]
        self._table_size = 1
        self._rows: dict[Signal, int] = {}
        self._constant_rows: dict[str, int] = {}
        self._free: list[int] = []

        order = Order([*recorded, *final], given)
        self._owners = order.nearest_owners()
        for leaf in order.leaves:
            self._place_leaf(leaf, given.get(leaf))
        timed = order.downstream(
            leaf for leaf in order.leaves if isinstance(leaf, State) or self._rows[leaf] in self.forcing
        )
        for call in order.calls:
            if call.outputs[0] not in timed:
                self._emit(call)
        for state in order.states:
            for i in range(_height(state)):
                self._copy(self._row(state.initial) + (i if state.initial.width else 0), self._row(state) + i)
        self.setup = len(self.instructions)

        ends = [state.end or state for state in order.states]
        kept = {locate(signal)[0] for signal in (*recorded, *final, *ends)}
        self._emit_loop([call for call in order.calls if call.outputs[0] in timed], kept)
        self.carried = [pair for state in order.states for pair in self._carry(state)]
        self.recorded = [self._row(signal) for signal in recorded]
        self.final = [self._row(signal) for signal in final]
        del self._rows, self._owners  # the graph is too deep to pickle

    def operands_of(self, instruction: Instruction) -> list[int]:
        kernel, start = instruction.kernel, instruction.operands
        return self.operands[start : start + 3 * len(kernel.arguments + kernel.outputs)]

    def rows_of(self, instruction: Instruction) -> tuple[list[int], list[int]]:
        """Those that it reads, and those that it writes."""
        kernel, operands = instruction.kernel, self.operands_of(instruction)
        rows = [range(at // LANES, at // LANES + height) for at, height in zip(operands[::3], operands[1::3])]
        read = [row for kind, own in zip(kernel.arguments, rows) if not kind.isdigit() for row in own]
        return read, [row for own in rows[len(kernel.arguments) :] for row in own]

    def _row(self, signal: Signal) -> int:
        source, offset = locate(signal)
        return self._rows[source] + offset

    def _allot(self, rows: int, reuse: bool = False) -> int:
        if reuse and rows == 1 and self._free:
            return self._free.pop()
        self.height += rows
        return self.height - rows

    def _place_leaf(self, leaf: Signal, values: np.ndarray | None) -> None:
        if isinstance(leaf, Constant):
            key = float(leaf.value).hex()
            if key not in self._constant_rows:
                self._constant_rows[key] = self._allot(1)
            self._rows[leaf] = self._constant_rows[key]
            self.constants[self._rows[leaf]] = leaf.value
            return
        first = self._rows[leaf] = self._allot(_height(leaf))
        if isinstance(leaf, Decisions):
            self.decisions = first
        elif isinstance(leaf, Forcing):
            values = leaf.values[None]
        for row, series in enumerate(() if values is None else values, first):
            if len(series) == 1:
                self.constants[row] = series[0]
            else:
                self.forcing[row] = series

    def _emit_loop(self, calls: list[Call], kept: set[Signal]) -> None:
        """Reuse a row once its last reader has run, so that a large network stays in the cache."""
        last_use: dict[Signal, Call] = {output: call for call in calls for output in call.outputs}
        for call in calls:
            last_use |= {source: call for signal in call.inputs if (source := locate(signal)[0]) in last_use}
        for call in calls:
            self._emit(call, reuse=True)
            for signal in dict.fromkeys(locate(signal)[0] for signal in (*call.inputs, *call.outputs)):
                if last_use.get(signal) is call and signal not in kept and not signal.width:
                    self._free.append(self._rows[signal])

    def _emit(self, call: Call, reuse: bool = False) -> None:
        for output in call.outputs:
            self._rows[output] = self._allot(_height(output), reuse)
        if call.step is None:
            for row, signal in enumerate(call.inputs, self._row(call.outputs[0])):
                self._copy(self._row(signal), row, self._owners[call])
            return
        start = len(self.operands)
        kinds = ["".join(map(self._add_operand, group)) for group in (call.arguments, call.outputs)]
        kernel = Kernel(call.step, kinds[0], kinds[1], call.block, call.is_strict)
        self.instructions.append(Instruction(kernel, start, self._owners[call]))

    def _add_operand(self, operand: Signal | np.ndarray) -> str:
        if isinstance(operand, Signal):
            self.operands += [self._row(operand) * LANES, _height(operand), IN_USE]
            return "v" if operand.width else "s"
        self.operands += [self._table_size, len(operand), operand.shape[-1]]
        self.tables.append(operand.ravel())
        self._table_size += operand.size
        return str(operand.ndim)

    def _copy(self, source: int, target: int, owner: str = "") -> None:
        self.instructions.append(Instruction(COPY, len(self.operands), owner))
        self.operands += [source * LANES, 1, IN_USE, target * LANES, 1, IN_USE]

    def _carry(self, state: State) -> list[tuple[int, int]]:
        end = state.end or state
        source = self._row(end)
        if isinstance(locate(end)[0], State):  # that state is about to change too
            held = self._allot(_height(state))
            for i in range(_height(state)):
                self._copy(source + i, held + i)
            source = held
        return [(source + i, self._row(state) + i) for i in range(_height(state))]
