"""The one compiled loop that runs every program. It holds no lock, so a thread can run a block."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from forebay.engine.cache import compiled
from forebay.engine.closure import jitted
from forebay.engine.fingerprint import fingerprint
from forebay.engine.interpret import Callback
from forebay.engine.lift import numba_is_off
from forebay.engine.native import call_kernel, copy_row, fill_row

HELD = 8  # steps recorded at a time: a cache line of each candidate's series

_SOURCE = """\
from numba import njit

@njit(
    "void(i8[:, ::1], i8, f8[::1], f8[:, ::1], f8[:, ::1], u8[::1], u8[:, ::1], u8[::1],"
    " f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1])",
    cache=CACHE, nogil=True,
)
def entry(calls, setup, tables, signals, forcing, forced, carried, recorded, held, series, failures, evidence):
    drive(calls, setup, tables, signals, forcing, forced, carried, recorded, held, series, failures, evidence)
"""


def _run(calls: Any, first: int, last: int, tables: Any, signals: Any, step: int, failures: Any, evidence: Any) -> None:
    signals_at, tables_at = np.int64(signals.ctypes.data), np.int64(tables.ctypes.data)
    for k in range(first, last):
        if call_kernel(calls[k, 0], signals_at, calls[k, 1], tables_at):
            for lane in range(len(failures)):
                if signals[0, lane] and failures[lane, 0] < 0:
                    failures[lane, 0], failures[lane, 1] = k, step
                    for row in range(len(signals)):  # so that Python can say what went wrong
                        evidence[lane, row] = signals[row, lane]


def _drive(
    calls: np.ndarray,
    setup: int,
    tables: np.ndarray,
    signals: np.ndarray,
    forcing: np.ndarray,
    forced: np.ndarray,
    carried: np.ndarray,
    recorded: np.ndarray,
    held: np.ndarray,
    series: np.ndarray,
    failures: np.ndarray,
    evidence: np.ndarray,
) -> None:
    signals_at, held_at = np.int64(signals.ctypes.data), np.int64(held.ctypes.data)
    _run(calls, 0, setup, tables, signals, 0, failures, evidence)
    for start in range(0, len(forcing), HELD):
        count = min(HELD, len(forcing) - start)
        for i in range(count):
            for j in range(len(forced)):
                fill_row(signals_at, forced[j], forcing[start + i, j])
            _run(calls, setup, len(calls), tables, signals, start + i, failures, evidence)
            for j in range(len(recorded)):
                copy_row(signals_at, recorded[j], held_at, j * HELD + i)
            for j in range(len(carried)):
                copy_row(signals_at, carried[j, 0], signals_at, carried[j, 1])
        for j in range(len(recorded)):
            for lane in range(series.shape[1]):
                for i in range(count):
                    series[j, lane, np.uint64(start + i)] = held[j, i, lane]


def _drive_in_python(calls: np.ndarray, setup: int, *arrays: np.ndarray) -> None:
    """The same loop, for when Numba is turned off."""
    tables, signals, forcing, forced, carried, recorded, _, series, failures, evidence = arrays
    kernels = [(Callback(address), operands) for address, operands in calls.tolist()]
    signals_at, tables_at, count = signals.ctypes.data, tables.ctypes.data, len(failures)

    def run(first: int, last: int, step: int) -> None:
        for k, (kernel, operands) in enumerate(kernels[first:last], first):
            if kernel(signals_at, operands, tables_at):
                fresh = np.flatnonzero((signals[0, :count] != 0) & (failures[:, 0] < 0))
                failures[fresh], evidence[fresh] = (k, step), signals.T[fresh]

    run(0, setup, 0)
    for step, values in enumerate(forcing):
        signals[forced] = values[:, None]
        run(setup, len(calls), step)
        series[:, :, step] = signals[recorded, :count]
        for source, target in carried:
            signals[target] = signals[source]


@functools.cache
def driver() -> Any:
    if numba_is_off():
        return _drive_in_python
    return compiled(_SOURCE, fingerprint(_drive), lambda tag: {"drive": jitted(_drive, tag, boundscheck=False)})
