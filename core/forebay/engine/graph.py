"""Signals and the calls that compute them: one time step of a study, as data flow."""

from __future__ import annotations

import functools
import sys
import typing
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forebay.engine import arithmetic
from forebay.engine.origin import is_built_in

LANES = 64


class Signal:
    """A number for each candidate at each step, or a vector of `width` such numbers.

    Signals add, subtract, multiply and divide; `vector[i]` is one item of a vector.
    """

    width: int | None = None

    def __add__(self, other: Signal | float) -> Signal:
        return total([self, other])

    def __radd__(self, other: float) -> Signal:
        return total([other, self])

    def __sub__(self, other: Signal | float) -> Signal:
        return self if known(other) == 0 else _combine(arithmetic.subtract, self, other)

    def __rsub__(self, other: float) -> Signal:
        return _combine(arithmetic.subtract, other, self)

    def __mul__(self, other: Signal | float) -> Signal:
        if known(self) == 0 or known(other) == 0:
            return Constant(0.0)
        if known(self) == 1:
            return as_signal(other)
        return self if known(other) == 1 else _combine(arithmetic.multiply, self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Signal | float) -> Signal:
        if known(other) or is_built_in(sys._getframe(1).f_globals):
            return _combine(arithmetic.divide, self, other)
        # A plugin's division by zero fails here as it would in its step.
        return Call(arithmetic.divide, _arguments([self, other]), strict=True).results([None])

    def __getitem__(self, index: int) -> Signal:
        if not 0 <= index < (self.width or 0):
            raise IndexError(index)
        return Part(self, index)

    def at_most(self, other: Signal | float) -> Signal:
        return self if known(other) == np.inf else _combine(arithmetic.smaller, self, other)

    def at_least(self, other: Signal | float) -> Signal:
        return _combine(arithmetic.larger, self, other)


@dataclass(eq=False, repr=False)
class Constant(Signal):
    value: float


@dataclass(eq=False, repr=False)
class Forcing(Signal):
    """A value for each step, shared by all candidates."""

    values: np.ndarray


@dataclass(eq=False, repr=False)
class Decisions(Signal):
    """The candidate's decision variables, end to end."""

    width: int


@dataclass(eq=False, repr=False)
class Part(Signal):
    whole: Signal
    offset: int
    width: int | None = None


@dataclass(eq=False, repr=False)
class ForwardReference(Signal):
    """Stands for a signal that is defined further on in the study."""

    target: Signal | None = None


@dataclass(eq=False, repr=False)
class State(Signal):
    """A value at the start of the step. Set `end` to what it is at the step's end."""

    initial: Signal
    width: int | None = None
    end: Signal | None = None


@dataclass(eq=False, repr=False)
class Output(Signal):
    call: Call
    width: int | None = None


@dataclass(eq=False, repr=False)
class Call:
    """A step function applied to signals and tables. With no `step`, it stacks its arguments."""

    step: Callable[..., Any] | None
    arguments: list[Signal | np.ndarray]
    owner: str = ""
    block: bool = False
    outputs: list[Output] = field(default_factory=list)
    strict: bool = False  # held to a plugin's rules though the step is built in

    @property
    def inputs(self) -> list[Signal]:
        return [argument for argument in self.arguments if isinstance(argument, Signal)]

    @property
    def is_strict(self) -> bool:
        """Whether an arithmetic error fails the candidate. Built-in steps rely on infinities, and are spared."""
        return self.strict or not is_built_in(getattr(self.step, "__globals__", {}))

    def results(self, widths: Sequence[int | None]) -> Any:
        self.outputs = [Output(self, width) for width in widths]
        return self.outputs[0] if len(widths) == 1 else tuple(self.outputs)


def as_signal(value: Signal | float) -> Signal:
    return value if isinstance(value, Signal) else Constant(float(value))


def known(value: Signal | float) -> float | None:
    """The value of a constant; None for any other signal."""
    if isinstance(value, Signal):
        return value.value if isinstance(value, Constant) else None
    return value


def locate(signal: Signal) -> tuple[Signal, int]:
    """The signal that really holds the numbers, and the first row within it."""
    offset = 0
    while True:
        if isinstance(signal, Part):
            offset += signal.offset
            signal = signal.whole
        elif isinstance(signal, ForwardReference) and signal.target is not None:
            signal = signal.target
        else:
            return signal, offset


def _arguments(values: Iterable[Any]) -> list[Signal | np.ndarray]:
    return [
        np.ascontiguousarray(value, float) if isinstance(value, np.ndarray) else as_signal(value) for value in values
    ]


@functools.cache
def _result_count(step: Callable[..., Any]) -> int:
    returned = step.__annotations__.get("return")
    if isinstance(returned, str):
        returned = typing.get_type_hints(step)["return"]
    return len(typing.get_args(returned)) if typing.get_origin(returned) is tuple else 1


def apply(step: Callable[..., Any], *arguments: Any, owner: str = "") -> Any:
    return Call(step, _arguments(arguments), owner).results([None] * _result_count(step))


def apply_block(
    step: Callable[..., None], *arguments: Any, outputs: Sequence[int | None] = (None,), owner: str = ""
) -> Any:
    return Call(step, _arguments(arguments), owner, block=True).results(outputs)


def pick(vector: Signal, index: np.ndarray) -> Signal:
    if not 0 <= index.min() <= index.max() < (vector.width or 0):
        raise IndexError("The index is outside the vector.")
    return apply_block(arithmetic.pick, vector, Forcing(index.astype(float)))


def stack(signals: Sequence[Signal | float]) -> Signal:
    return Call(None, _arguments(signals)).results([len(signals)])


def total(signals: Iterable[Signal | float]) -> Signal:
    terms = [as_signal(term) for term in signals if known(term) != 0]
    result = terms[0] if terms else Constant(0.0)
    for i in range(1, len(terms), 3):
        more = terms[i : i + 3]
        if len(more) == 1:
            result = _combine(arithmetic.add, result, *more)
        else:
            result = _combine(arithmetic.add_four, result, *more, *[0.0] * (3 - len(more)))
    return result


def _combine(step: Callable[..., float], *terms: Signal | float) -> Signal:
    """Apply arithmetic, at once where the terms are constant, so that checks can see the result."""
    values = [known(term) for term in terms]
    if None in values:
        return apply(step, *terms)
    with np.errstate(all="ignore"):
        return Constant(float(step(*np.array(values))))
