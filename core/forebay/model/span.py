"""What can be known of a signal before the run, for checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.engine.arithmetic import ON_SERIES
from forebay.engine.graph import Call, Constant, Forcing, Output, Signal, locate
from forebay.engine.interpret import Interpreted
from forebay.engine.layout import Kernel

Span = tuple[np.ndarray, np.ndarray]


def span(signal: Signal, ranges: Mapping[Signal, Span]) -> Span | None:
    """The signal with every variable at its min and at its max, or None if it depends on the run."""
    low, high = (_evaluate(signal, {s: ends[side] for s, ends in ranges.items()}) for side in (0, 1))
    return None if low is None or high is None else (np.minimum(low, high), np.maximum(low, high))


def _evaluate(signal: Signal, values: dict[Signal, np.ndarray | None], depth: int = 0) -> np.ndarray | None:
    source = signal if signal in values else locate(signal)[0]
    if source in values:
        return values[source]
    if isinstance(source, Constant | Forcing):
        return np.array([source.value]) if isinstance(source, Constant) else source.values
    if not isinstance(source, Output) or source.width or source.call.step is None or depth > 100:
        return None
    call = source.call
    values |= dict.fromkeys(call.outputs)
    inputs = [_evaluate(argument, values, depth + 1) for argument in call.inputs]
    if any(item is None for item in inputs) or any(output.width for output in call.outputs):
        return None
    try:
        with np.errstate(all="ignore"):
            results = _apply(call, np.array(np.broadcast_arrays(*inputs)))  # type: ignore[arg-type]
    except Exception:  # the run itself will report a step that fails
        return None
    values |= dict(zip(call.outputs, results))
    return values[source]


def _apply(call: Call, inputs: np.ndarray) -> np.ndarray:
    """A row for each output, from a row for each input."""

    def arguments(case: np.ndarray) -> list[Any]:
        given = iter(case)
        return [next(given) if isinstance(argument, Signal) else argument for argument in call.arguments]

    assert call.step is not None
    if call.step in ON_SERIES and not call.is_strict:
        return np.array([ON_SERIES[call.step](*arguments(inputs))])
    # Most series repeat themselves, and steps run slowly in Python.
    cases, back = _distinct(inputs)
    results = np.zeros((len(call.outputs), cases.shape[1]))
    if call.is_strict:  # a plugin's step fails here as it would in the run
        kinds = "".join("s" if isinstance(argument, Signal) else str(argument.ndim) for argument in call.arguments)
        kernel = Kernel(call.step, kinds, "s" * len(results), call.block, strict=True)
        if cause := Interpreted(kernel).evaluate(arguments(cases), list(results)):
            raise ArithmeticError(cause)
        return results[:, back]
    for i in range(cases.shape[1]):
        if call.block:
            call.step(*arguments(cases[:, i : i + 1]), *results[:, i : i + 1])
        else:
            results[:, i] = call.step(*arguments(cases[:, i]))
    return results[:, back]


def _distinct(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns, and which of them each column is. np.unique takes ten times as long."""
    order = np.lexsort(inputs[::-1])
    ranked = inputs[:, order]
    new = np.append(True, (ranked[:, 1:] != ranked[:, :-1]).any(axis=0))
    back = np.empty_like(order)
    back[order] = np.cumsum(new) - 1
    return np.compress(new, ranked, axis=1), back
