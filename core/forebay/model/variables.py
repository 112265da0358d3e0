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
from forebay.timeline import Timeline, parse_span


@dataclass(frozen=True)
class Decision:
    """A variable, in its own unit. A candidate is all of them end to end.

    A schedule has bounds and a value for every step. One that is held takes less room than that in a candidate.
    """

    name: str
    unit: str
    per: str | None  # month, step or item
    description: str
    offset: int
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray
    blocks: np.ndarray | None = None  # for a schedule that is held, which of its values each step takes

    @property
    def width(self) -> int:
        """How many numbers of a candidate are this variable's."""
        return len(self.value) if self.blocks is None else int(self.blocks[-1]) + 1

    @property
    def span(self) -> slice | np.ndarray:
        """Where a candidate has each item of `value`."""
        return slice(self.offset, self.offset + self.width) if self.blocks is None else self.offset + self.blocks

    def packed(self, values: np.ndarray) -> np.ndarray:
        """Values as a candidate has them: of a schedule that is held, those of each block's first step."""
        return values if self.blocks is None else values[..., np.searchsorted(self.blocks, np.arange(self.width))]

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}[{i + 1}]" for i in range(self.width)] if self.per else [self.name]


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
        self[name] = _decision(name, variable, self._time, self._decisions.width)
        self._decisions.width += self[name].width

    def candidate(self, part: Literal["lower", "upper", "value"]) -> np.ndarray:
        """That part of every variable, end to end."""
        return np.concatenate([np.empty(0), *(each.packed(getattr(each, part)) for each in self.values())])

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
            signal: Signal = Part(self._decisions, variable.offset, variable.width)
            if variable.per == "month":
                layers = zip(*self._time.month_shares(units.is_per_month(variable.unit)))
                signal = total(scaled(self._items(variable, months), shares) for months, shares in layers)
            elif variable.per != "item":
                signal = self._items(variable, np.arange(len(variable.value)))
            self._signals[variable.name] = signal
        return self._signals[variable.name]

    def _items(self, variable: Decision, index: np.ndarray) -> Signal:
        signal: Signal = Part(self._decisions, variable.offset)
        places = index if variable.blocks is None else variable.blocks[index]
        if variable.per:
            signal = pick(Part(self._decisions, variable.offset, variable.width), places)
        self.picks[signal] = variable, places
        self.ranges[signal] = variable.lower[index], variable.upper[index]
        return signal


def _decision(name: str, variable: Variable, time: Timeline, offset: int) -> Decision:
    if variable.per and variable.count:
        raise variable.problem("`per` already says how many values there are. Remove `count`.", "count")
    per = "item" if variable.count else variable.per
    blocks = _blocks(variable, time)
    steps = len(time) if blocks is None else int(blocks[-1]) + 1
    size = {None: 1, "item": variable.count or 1, "month": 12, "step": steps}[per]
    listed = {
        key: value if isinstance(value := getattr(variable, key), list) else [value] for key in ("max", "min", "value")
    }
    written = (parts[1] for items in listed.values() for item in items if (parts := units.split_quantity(item)))
    unit = variable.unit if variable.unit is not None else next(filter(None, written), "")

    def numbers(key: str) -> np.ndarray:
        if len(listed[key]) not in (1, size):
            how = "with `per`" if variable.every is None else f"for every {variable.every}"
            raise variable.problem(f"There are {len(listed[key])} values here. Give one, or {size} {how}.", key)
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
    if blocks is None or size == len(time):
        return Decision(name, unit, per, variable.description, offset, lower, upper, value)
    return Decision(name, unit, per, variable.description, offset, lower[blocks], upper[blocks], value[blocks], blocks)


def _blocks(variable: Variable, time: Timeline) -> np.ndarray | None:
    """For each step, the number of the span of `every` in which it starts."""
    if variable.every is None:
        return None
    if variable.per != "step":
        raise variable.problem("Only a schedule can be held. Write `per: step`, or remove `every`.", "every")
    try:
        span = parse_span(variable.every)
    except InputError as error:
        raise variable.problem(f"{error} Write it like 1 week or 1 month.", "every") from None
    try:
        return time.blocks(span)
    except InputError as error:
        raise variable.problem(str(error), "every") from None


def _in_unit(item: Any, unit: str, bare_allowed: bool) -> float:
    parts = units.split_quantity(item)
    if parts and not parts[1] and bare_allowed:
        return parts[0]
    if parts and parts[0] and not parts[1] and not units.convertible(unit, ""):
        raise InputError(f"There is no unit. Write {item} {unit}, or add `unit: {unit}` for all the bare numbers.")
    return units.quantity(item, unit)
