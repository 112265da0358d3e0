"""Arithmetic on signals that is done at once where they are known before the run."""

from __future__ import annotations

import numpy as np

from forebay.engine.graph import Constant, Forcing, Signal


def numbers_of(signal: Signal) -> float | np.ndarray | None:
    return signal.value if isinstance(signal, Constant) else signal.values if isinstance(signal, Forcing) else None


def from_numbers(numbers: float | np.ndarray) -> Signal:
    return Forcing(np.asarray(numbers)) if np.ndim(numbers) else Constant(float(numbers))


def scaled(signal: Signal, factor: float | np.ndarray, offset: float = 0.0) -> Signal:
    """signal · factor + offset"""
    if np.all(factor == 1) and not offset:
        return signal
    if (numbers := numbers_of(signal)) is not None:
        return from_numbers(numbers * factor + offset)
    return signal * from_numbers(factor) + offset


def subtracted(first: Signal, second: Signal) -> Signal:
    if (one := numbers_of(first)) is not None and (other := numbers_of(second)) is not None:
        return from_numbers(one - other)
    return first - second
