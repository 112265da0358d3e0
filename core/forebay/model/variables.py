"""Decision variables: their bounds, and their place in a candidate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from forebay import units
from forebay.engine.graph import Decisions, Part, Signal, pick, total
from forebay.errors import InputError
from forebay.model.known import scaled
from forebay.model.span import Span
from forebay.study.sections import Variable
from forebay.timeline import Timeline


@dataclass(frozen=True)
class Decision:
    """A variable, in its own unit. A candidate is all of them end to end."""

    name: str
    unit: str
    per: str | None  # month, step or item
    description: str
    offset: int
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + len(self.value))

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}[{i + 1}]" for i in range(len(self.value))] if self.per else [self.name]


class Variables(dict[str, Decision]):
    """A study's variables by name, and the signals that stand for them."""

    def __init__(self, time: Timeline) -> None:
        super().__init__()
        self._time, self._decisions = time, Decisions(0)
        self._signals: dict[str, Signal] = {}
        self.picks: dict[Signal, tuple[Decision, np.ndarray]] = {}  # which of a variable's values, at each step
        self.ranges: dict[Signal, Span] = {}
        self.reserved = 0

    def declare(self, name: str, variable: Variable) -> None:
        self[name] = _decision(name, variable, len(self._time), self._decisions.width)
        self._decisions.width += len(self[name].value)

    def candidate(self, part: Literal["lower", "upper", "value"]) -> np.ndarray:
        """That part of every variable, end to end."""
        return np.concatenate([np.empty(0), *(getattr(variable, part) for variable in self.values())])

    def reserve(self) -> tuple[Signal, slice]:
        """Room behind the variables for a series that differs by candidate, and is no decision."""
        start, steps = self._decisions.width, len(self._time)
        self._decisions.width += steps
        self.reserved += steps
        return pick(Part(self._decisions, start, steps), np.arange(steps)), slice(start, start + steps)

    def unused(self) -> list[str]:
        return [name for name in self if name not in self._signals]

    def signal(self, variable: Decision) -> Signal:
        """A variable in its own unit: at each step, or for one with a `count`, as a vector."""
        if variable.name not in self._signals:
            signal: Signal = Part(self._decisions, variable.offset, len(variable.value))
            if variable.per == "month":
                layers = zip(*self._time.month_shares(units.is_per_month(variable.unit)))
                signal = total(scaled(self._items(variable, months), shares) for months, shares in layers)
            elif variable.per != "item":
                signal = self._items(variable, np.arange(len(variable.value)))
            self._signals[variable.name] = signal
        return self._signals[variable.name]

    def _items(self, variable: Decision, index: np.ndarray) -> Signal:
        signal: Signal = Part(self._decisions, variable.offset)
        if variable.per:
            signal = pick(Part(self._decisions, variable.offset, len(variable.value)), index)
        self.picks[signal] = variable, index
        self.ranges[signal] = variable.lower[index], variable.upper[index]
        return signal


def _decision(name: str, variable: Variable, steps: int, offset: int) -> Decision:
    if variable.per and variable.count:
        raise variable.problem("`per` already says how many values there are. Remove `count`.", "count")
    per = "item" if variable.count else variable.per
    size = {None: 1, "item": variable.count or 1, "month": 12, "step": steps}[per]
    listed = {
        key: value if isinstance(value := getattr(variable, key), list) else [value] for key in ("max", "min", "value")
    }
    written = (parts[1] for items in listed.values() for item in items if (parts := units.split_quantity(item)))
    unit = variable.unit if variable.unit is not None else next(filter(None, written), "")

    def numbers(key: str) -> np.ndarray:
        if len(listed[key]) not in (1, size):
            raise variable.problem(f"There are {len(listed[key])} values here. Give one, or {size} with `per`.", key)
        try:
            units.conversion(unit, unit)
            return np.broadcast_to([_in_unit(item, unit, variable.unit is not None) for item in listed[key]], size)
        except InputError as error:
            raise variable.problem(str(error), key) from None

    lower, upper = numbers("min"), numbers("max")
    if (lower > upper).any():
        raise variable.problem(f"The min, {variable.min}, is above the max, {variable.max}. Swap them.", "min")
    value = (lower + upper) / 2 if variable.value is None else numbers("value")
    if len(outside := np.flatnonzero((value < lower) | (value > upper))):
        i = outside[0]
        raise variable.problem(
            f"{value[i]:g} is outside {lower[i]:g} to {upper[i]:g} {unit}".rstrip()
            + ". Change it, or widen the range.",
            "value",
        )
    return Decision(name, unit, per, variable.description, offset, lower, upper, value)


def _in_unit(item: Any, unit: str, bare_allowed: bool) -> float:
    parts = units.split_quantity(item)
    return parts[0] if parts and bare_allowed and not parts[1] else units.quantity(item, unit)
