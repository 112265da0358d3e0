"""Run a step from Python: for steps that Numba cannot compile, and for the debugger."""

from __future__ import annotations

import ctypes

import numpy as np

from forebay.engine.graph import LANES
from forebay.engine.layout import Kernel

_Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def _floats(address: int, count: int) -> np.ndarray:
    return np.ctypeslib.as_array((ctypes.c_double * count).from_address(address))


class Interpreted:
    """A kernel that the compiled driver calls like any other."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.interrupt: BaseException | None = None  # ctypes would swallow it
        self._callback = _Callback(self._guarded)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value

    def _guarded(self, signals: int, operands: int, tables: int) -> int:
        try:
            return 0 if self.interrupt else self._run(signals, operands, tables)
        except BaseException as interrupt:
            self.interrupt = interrupt
            return 0

    def _run(self, signals: int, operands: int, tables: int) -> int:
        kinds = self.kernel.arguments + self.kernel.outputs
        triples = (ctypes.c_int64 * (3 * len(kinds))).from_address(operands)
        views = []
        for i, kind in enumerate(kinds):
            offset, rows, columns = triples[3 * i : 3 * i + 3]
            start = (tables if kind.isdigit() else signals) + 8 * offset
            if kind.isdigit():
                views.append(_floats(start, rows) if kind == "1" else _floats(start, rows * columns).reshape(rows, -1))
            else:
                lanes = _floats(start, rows * LANES).reshape(rows, LANES)[:, :columns]
                views.append(lanes if kind == "v" else lanes[0])
        outputs = views[len(self.kernel.arguments) :]
        with np.errstate(all="ignore"):
            self._evaluate(views[: len(self.kernel.arguments)], outputs)
        failed = np.isnan(np.vstack(outputs)).any(axis=0)
        _floats(signals, len(failed))[failed] = 1.0
        return int(failed.any())

    def _evaluate(self, arguments: list[np.ndarray], outputs: list[np.ndarray]) -> None:
        if self.kernel.block:
            for output in outputs:
                output[...] = 0.0
            try:
                self.kernel.step(*arguments, *outputs)
            except Exception:
                outputs[0][...] = np.nan
            return
        by_lane = [not kind.isdigit() for kind in self.kernel.arguments]
        for lane in range(len(outputs[0])):
            values = [a.T[lane] if own else a for a, own in zip(arguments, by_lane)]
            try:
                results = np.array(self.kernel.step(*values), float).reshape(len(outputs))
            except Exception:
                results = np.full(len(outputs), np.nan)
            for output, result in zip(outputs, results):
                output[lane] = result
