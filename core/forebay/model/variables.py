"""Decision variables: their bounds, and their place in a candidate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay import units
from forebay.errors import InputError
from forebay.study.sections import Variable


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


def decision(name: str, variable: Variable, steps: int, offset: int) -> Decision:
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
