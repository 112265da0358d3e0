"""What components say of themselves for a linear program.

Sums, multiples, tables, `at_most` and `at_least` are taken exactly, and any other step by its slopes. A
component speaks up where slopes would mislead: at limits, overflows, on/off choices and strong curves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from forebay.engine.graph import Signal


class Limited(NamedTuple):
    result: Signal
    wanted: Signal
    limit: Signal


class Switch(NamedTuple):
    value: Signal
    on: Signal
    needs: Signal


class Bend(NamedTuple):
    of: Signal
    through: Signal | None = None
    corners: Sequence[Signal] = ()


class Table(NamedTuple):
    x: Signal
    xs: np.ndarray
    ys: np.ndarray
    extend: bool


@dataclass
class Declarations:
    """All that a study's components have said."""

    replaced: dict[Signal, Signal] = field(default_factory=dict)
    rough: dict[Signal, Signal] = field(default_factory=dict)
    limited: list[Limited] = field(default_factory=list)
    overflows: dict[Signal, Signal] = field(default_factory=dict)  # the room behind each
    spare: dict[Signal, Signal] = field(default_factory=dict)
    required: list[Signal] = field(default_factory=list)
    either: list[tuple[Signal, Signal]] = field(default_factory=list)
    switches: dict[Signal, Switch] = field(default_factory=dict)
    rising: dict[Signal, tuple[Signal, Callable[[Signal], Signal]]] = field(default_factory=dict)
    bends: dict[Signal, Bend] = field(default_factory=dict)
    tables: dict[Signal, Table] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)

    def add_table(self, y: Signal, table: Table) -> None:
        self.tables[y] = table


class LinearForm:
    """Reached as `b.linear`. Nothing said here changes a simulation."""

    def __init__(self, declared: Declarations) -> None:
        self._declared = declared

    def refuse(self, reason: str) -> None:
        """No linear program can stand for this study, because of `reason`."""
        self._declared.refusals.append(reason)

    def replace(self, signal: Signal, smooth: Signal) -> None:
        """Within the limits that are declared, `signal` equals `smooth`."""
        if signal is not smooth:
            self._declared.replaced[signal] = smooth

    def roughly(self, signal: Signal, smooth: Signal) -> None:
        """`signal` changes about as `smooth` does. An optimum that rests on this is not called exact."""
        if signal is not smooth:
            self._declared.rough[signal] = smooth

    def limited(self, result: Signal, wanted: Signal, limit: Signal) -> None:
        """`result` is the lesser of the two. If a schedule sets `wanted`, it is kept within `limit`."""
        if result is not wanted:
            self._declared.limited.append(Limited(result, wanted, limit))

    def require(self, signal: Signal) -> None:
        """`signal` is never negative."""
        self._declared.required.append(signal)

    def overflow(self, flow: Signal, room: Signal, most: Signal | None = None) -> None:
        """`flow` is whatever it takes to keep `room` from going negative. A schedule keeps it within `most`."""
        self._declared.overflows[flow] = room
        if most is not None:
            self._declared.spare[flow] = most - flow

    def either(self, first: Signal, second: Signal) -> None:
        """An on/off choice: at each step, one of the two is at most 0."""
        self._declared.either.append((first, second))

    def switched(self, result: Signal, value: Signal, on: Signal, needs: Signal) -> None:
        """`result` is `value` where `on` is at least 0, and otherwise 0.

        A schedule that is free to ask for nothing is simply held to `either(value, needs)`.
        """
        self._declared.switches[result] = Switch(value, on, needs)

    def rising(self, signal: Signal, of: Signal, inverse: Callable[[Signal], Signal]) -> None:
        """`signal` rises with `of`, so a limit on it is exactly a limit on `of`."""
        self._declared.rising[signal] = of, inverse

    def bends(self, signal: Signal, of: Signal, through: Signal | None = None, corners: Sequence[Signal] = ()) -> None:
        """`signal` is a curve in `of`, to be followed over its whole range and not only by its slope.

        `through` is `of` plus whatever else moves the signal along the same curve, as inflow does a weir's.
        `corners` are values of it, known before the run, at which the curve turns.
        """
        self._declared.bends[signal] = Bend(of, through, corners)
