"""The one compiled loop that runs every program. Only `driver.py` imports this, when it has to compile it."""

from __future__ import annotations

import numpy as np

from forebay.engine.driver import HELD
from forebay.engine.graph import LANES
from forebay.engine.native import call_kernel, copy_half, fill_half, store_columns


def drive(
    calls: np.ndarray, setup: np.ndarray, operands: np.ndarray, tables: np.ndarray, signals: np.ndarray,
    forcing: np.ndarray, forced: np.ndarray, carried: np.ndarray, recorded: np.ndarray, held: np.ndarray,
    series: np.ndarray, failures: np.ndarray, evidence: np.ndarray,
) -> bool:  # fmt: skip
    """A call is a kernel's address, and where its operands and its outputs start and end. Step -1 is the setup.

    Without room for `failures`, it gives up at the first, and returns False.
    """
    steps, lanes = len(forcing), series.shape[1]
    halves = 1 if lanes <= LANES // 2 else 2  # of each row, that are in use
    for step in range(-1, steps):
        for half in range(halves if step >= 0 else 0):
            for j in range(len(forced)):
                fill_half(signals, 2 * forced[j] + half, forcing[step, j])
        for k in range(setup[0] if step >= 0 else 0, len(calls) if step >= 0 else setup[0]):
            if call_kernel(calls[k, 0], signals, operands, calls[k, 1], tables):
                if len(failures) == 0:
                    return False
                for i in range(calls[k, 2], calls[k, 3], 3):
                    for row in range(operands[i] // LANES, operands[i] // LANES + operands[i + 1]):
                        for lane in range(lanes):
                            if signals[row, lane] != signals[row, lane] and failures[lane, 0] < 0:
                                failures[lane, 0], failures[lane, 1] = k, step if step > 0 else 0
                                for each in range(len(signals)):  # so that Python can say what went wrong
                                    evidence[lane, each] = signals[each, lane]
        if step < 0:
            continue
        last = step % HELD
        for half in range(halves):
            for j in range(len(recorded)):
                copy_half(signals, 2 * recorded[j] + half, held, 2 * (j * HELD + last) + half)
            for j in range(len(carried)):
                copy_half(signals, 2 * carried[j, 0] + half, signals, 2 * carried[j, 1] + half)
        for j in range(len(recorded) if last == HELD - 1 or step == steps - 1 else 0):
            whole = lanes - lanes % HELD if last == HELD - 1 else 0
            for lane in range(0, whole, HELD):
                store_columns(held, j * HELD * LANES + lane, series, (j * lanes + lane) * steps + step - last, steps)
            for lane in range(whole, lanes):
                for i in range(last + 1):
                    series[j, lane, step - last + i] = held[j, i, lane]
    return True
