"""Run a step from Python: for steps that Numba cannot compile, and for the debugger."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np

from forebay.engine.closure import with_strict_helpers
from forebay.engine.graph import LANES
from forebay.engine.layout import Kernel

# The NumPy functions that have no answer for some numbers. In a plugin's step they raise, as those of `math` do.
_DIVISIONS = ("divide", "floor_divide", "remainder", "fmod", "reciprocal")
PARTIAL_UFUNCS = (
    *_DIVISIONS, "power", "float_power", "sqrt", "log", "log2", "log10", "log1p",
    "arcsin", "arccos", "arccosh", "arctanh",
)  # fmt: skip
Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def _floats(address: int, count: int) -> np.ndarray:
    return np.ctypeslib.as_array((ctypes.c_double * count).from_address(address))


class _Raising:
    """Takes NumPy's log of errors, which unlike its other reports names the operation."""

    def write(self, message: str) -> None:
        text = message.removeprefix("Warning: ").strip()
        if (operation := text.rpartition(" ")[2]) in PARTIAL_UFUNCS:
            by_zero = operation in _DIVISIONS and not text.startswith("overflow")
            raise (ZeroDivisionError if by_zero else FloatingPointError)(text)


def _raised(error: Exception) -> str:
    return f"raised {type(error).__name__}" + (f" ({error})" if str(error) else "")


class Interpreted:
    """A kernel that the compiled driver calls like any other."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self._step = with_strict_helpers(kernel.step) if kernel.strict else kernel.step
        self.interrupt: BaseException | None = None  # ctypes would swallow it
        self._callback = Callback(self._guarded)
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
                views.append(
                    _floats(start, rows) if kind == "1" else _floats(start, rows * columns).reshape(rows, columns)
                )
            else:
                lanes = _floats(start, rows * LANES).reshape(rows, LANES)[:, :columns]
                views.append(lanes if kind == "v" else lanes[0])
        outputs = views[len(self.kernel.arguments) :]
        self.evaluate(views[: len(self.kernel.arguments)], outputs)
        return int(np.isnan(np.vstack(outputs)).any())

    def evaluate(self, arguments: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> str:
        """Fill in the outputs, with NaN in the lanes that fail. Says what a step did, if it did more than give NaN."""
        strict = self.kernel.strict
        with np.errstate(all="log", under="ignore", call=_Raising()) if strict else np.errstate(all="ignore"):
            cause = (self._together if self.kernel.block else self._by_lane)(arguments, outputs)
        if strict:
            for lane in np.flatnonzero(np.isinf(np.vstack(outputs)).any(axis=0)):
                if all(np.isfinite(value).all() for value in self._lane(arguments, lane)):
                    outputs[0][..., lane], cause = np.nan, cause or "gave an infinite result"
        return cause

    def _lane(self, arguments: Sequence[np.ndarray], lane: Any) -> list[Any]:
        return [a if kind.isdigit() else a.T[lane] for a, kind in zip(arguments, self.kernel.arguments)]

    def _together(self, arguments: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> str:
        for output in outputs:
            output[...] = 0.0
        try:
            self._step(*arguments, *outputs)
        except Exception as error:
            outputs[0][...] = np.nan
            return _raised(error)
        return ""

    def _by_lane(self, arguments: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> str:
        cause = ""
        for lane in range(len(outputs[0])):
            values = self._lane(arguments, lane)
            if self.kernel.strict:  # Python's floats raise where NumPy's do not
                values = [value if value.ndim else float(value) for value in values]
            try:
                results = np.array(self._step(*values), float).reshape(len(outputs))
            except Exception as error:
                results, cause = np.full(len(outputs), np.nan), _raised(error)
            for output, result in zip(outputs, results):
                output[lane] = result
        return cause

    def explain(self, operands: np.ndarray, rows: np.ndarray, tables: np.ndarray) -> str:
        """What the step did, from running it again on one lane's `rows` as they were when it failed."""
        views = []
        for kind, (offset, height, width) in zip(self.kernel.arguments + self.kernel.outputs, operands.reshape(-1, 3)):
            if kind.isdigit():
                shape = (height,) if kind == "1" else (height, width)
                views.append(tables[offset : offset + np.prod(shape)].reshape(shape))
            else:
                own = rows[offset // LANES :][:height].copy()
                views.append(own[:, None] if kind == "v" else own)
        arguments, outputs = views[: len(self.kernel.arguments)], views[len(self.kernel.arguments) :]
        if cause := self.evaluate(arguments, outputs):
            return cause
        if np.isnan(np.vstack(outputs)).any():
            return "gave NaN"
        return "gave NaN or raised, though not when it was run again in Python,"
