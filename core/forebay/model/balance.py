"""The water balance, which every run checks."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from forebay.engine import arithmetic
from forebay.engine.graph import Constant, Signal, State, apply

TOLERANCE = 1e-9  # of the throughput


def _accumulate(volume: float, flow: float, dt: float) -> float:
    return volume + flow * dt


class Balance:
    """Four groups of signals whose final values must agree: start + entered = left + end."""

    def __init__(self, entering: Signal, leaving: Signal, stores: Iterable[State], dt: Signal) -> None:
        starts, ends = [], []
        for store in stores:
            end = store.end or store
            for i in range(store.width or 1):
                starts.append(store.initial[i] if store.initial.width else store.initial)
                last = end[i] if store.width else end
                ends.append(apply(arithmetic.copy, last) if isinstance(end, State) else last)
        self.signals = [self._volume(entering, dt), self._volume(leaving, dt), *starts, *ends]

    @staticmethod
    def _volume(flow: Signal, dt: Signal) -> Signal:
        volume = State(Constant(0.0))
        volume.end = end = apply(_accumulate, volume, flow, dt)
        return end


def volumes(final: np.ndarray) -> tuple[np.ndarray, ...]:
    """Start, entered, left and end, from the final values of a balance's signals."""
    starts, ends = np.split(final[2:], 2)
    return starts.sum(axis=0), final[0], final[1], ends.sum(axis=0)


def imbalance(final: np.ndarray) -> np.ndarray:
    """The water unaccounted for, as a share of the throughput, or of 1 m3: a dry node passes only rounding."""
    start, entered, left, end = volumes(final)
    throughput = np.maximum(start + np.abs(entered), np.abs(left) + end)
    with np.errstate(invalid="ignore"):
        return np.abs(start + entered - left - end) / np.maximum(throughput, 1.0)
