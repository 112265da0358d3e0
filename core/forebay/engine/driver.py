"""The driver, as a Python function of arrays. It holds no lock while it runs, so a thread can run a block."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from forebay.engine.cache import Code, announce, compiled
from forebay.engine.graph import LANES
from forebay.engine.interpret import Callback
from forebay.engine.lift import numba_is_off

HELD = 8  # steps recorded at a time: a cache line of each candidate's series
_ENTRY = """
declare i1 @drive(i64*)
define i64 @entry_{key}(i64* %arrays) {{
  %finished = call i1 @drive(i64* %arrays)
  %result = zext i1 %finished to i64
  ret i64 %result
}}
"""
_ARRAYS = "i2 i1 i1 f1 f2 f2 i1 i2 i1 f3 f3 i2 f2"  # the type and the axes of each argument of `drive`


def _code(key: str) -> Code:
    from forebay.engine import machine, native
    from forebay.engine.closure import jitted
    from forebay.engine.drive import drive

    announce()
    arrays = [({"i": "int64", "f": "float64"}[each[0]], int(each[1])) for each in _ARRAYS.split()]
    wrapped = native.wrap_arrays(jitted(drive, key, boundscheck=False), "drive", arrays)
    module = machine.optimize(machine.linked([_ENTRY.format(key=key), *wrapped.parts]), f"entry_{key}", level=1)
    return Code(machine.assemble(module), machine.needs_numba(module))


def _drive_in_python(calls: np.ndarray, setup: np.ndarray, operands: np.ndarray, *arrays: np.ndarray) -> bool:
    """The same loop as `drive`, for when Numba is turned off."""
    tables, signals, forcing, forced, carried, recorded, _, series, failures, evidence = arrays
    kernels = [(Callback(address), *places) for address, *places in calls.tolist()]
    count = len(failures)

    def run(first: int, last: int, step: int) -> None:
        for k, (kernel, start, outputs, end) in enumerate(kernels[first:last], first):
            if kernel(signals.ctypes.data, operands[start:].ctypes.data, tables.ctypes.data):
                for offset, rows, _ in operands[outputs:end].reshape(-1, 3):
                    failed = np.isnan(signals[offset // LANES :][:rows, :count]).any(axis=0)
                    fresh = np.flatnonzero(failed & (failures[:, 0] < 0))
                    failures[fresh], evidence[fresh] = (k, step), signals.T[fresh]

    run(0, setup[0], 0)
    for step, values in enumerate(forcing):
        signals[forced] = values[:, None]
        run(setup[0], len(calls), step)
        series[:, :, step] = signals[recorded, :count]
        for source, target in carried:
            signals[target] = signals[source]
    return True


@functools.cache
def driver() -> Callable[..., bool]:
    if numba_is_off():
        return _drive_in_python
    source = "".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("drive.py", "driver.py"))
    entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(compiled(source, _code).address)

    def run(*arrays: np.ndarray) -> bool:
        words = [word for array in arrays for word in (array.ctypes.data, *array.shape)]
        return bool(entry((ctypes.c_int64 * len(words))(*words)))

    return run
