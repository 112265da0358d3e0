"""What components say of themselves for a linear program.

Any step is linearised by its slopes, so a smooth one needs to say nothing. A component speaks up
where slopes would mislead: at limits, overflows and on/off choices.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from forebay.engine.graph import Signal


class Either(NamedTuple):
    """At each step one of two signals is at most 0. If `chosen`, the operator picks which."""

    first: Signal
    second: Signal
    chosen: bool


class LinearForm:
    """Reached as `b.linear`. Nothing said here changes a simulation."""

    def __init__(self) -> None:
        self._replaced: dict[Signal, Signal] = {}
        self._limited: list[tuple[Signal, Signal, Signal]] = []
        self._overflows: list[tuple[Signal, Signal]] = []
        self._spare: dict[Signal, Signal] = {}
        self._required: list[Signal] = []
        self._either: list[Either] = []
        self._rising: dict[Signal, tuple[Signal, Callable[[Signal], Signal]]] = {}

    def replace(self, signal: Signal, smooth: Signal) -> None:
        """Within the limits that are declared, `signal` equals `smooth`."""
        if signal is not smooth:
            self._replaced[signal] = smooth

    def limited(self, result: Signal, wanted: Signal, limit: Signal) -> None:
        """`result` is the lesser of the two. If a schedule sets `wanted`, it is kept within `limit`."""
        if result is not wanted:
            self._limited.append((result, wanted, limit))

    def require(self, signal: Signal) -> None:
        """`signal` is never negative."""
        self._required.append(signal)

    def overflow(self, flow: Signal, room: Signal, most: Signal | None = None) -> None:
        """`flow` is whatever it takes to keep `room` from going negative. A schedule keeps it within `most`."""
        self._overflows.append((flow, room))
        if most is not None:
            self._spare[flow] = most - flow

    def either(self, first: Signal, second: Signal) -> None:
        """An on/off choice: at each step, one of the two is at most 0."""
        self._either.append(Either(first, second, chosen=True))

    def rising(self, signal: Signal, of: Signal, inverse: Callable[[Signal], Signal]) -> None:
        """`signal` rises with `of`, so a limit on it is exactly a limit on `of`."""
        self._rising[signal] = of, inverse
