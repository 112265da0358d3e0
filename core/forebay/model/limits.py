"""Refuse values outside their field's range, wherever they come from."""

from __future__ import annotations

import math

import numpy as np

from forebay.components.fields import Value
from forebay.engine.graph import Signal
from forebay.model.scope import Scope
from forebay.model.span import span
from forebay.timeline import stamp


def check_range(
    scope: Scope, value: Value, signal: Signal, unit: str, least: float, most: float, why: str = ""
) -> None:
    if (least, most) == (-math.inf, math.inf) or (known := span(signal, scope.variables.ranges)) is None:
        return
    low, high = known
    slack = 1e-12 * max(abs(limit) for limit in (least, most) if math.isfinite(limit))  # converting units rounds
    if not len(wrong := np.flatnonzero((low < least - slack) | (high > most + slack))):
        return
    i = wrong[0]
    found = f"{low[i] if low[i] < least else high[i]:g} {unit}".strip()
    allowed = f"from {least:g} to {most:g} {unit}".strip() if most < math.inf else f"at least {least:g}"
    when = f" on {stamp(scope.time.starts[i])}" if len(low) > 1 else ""
    negative = "negative, " if low[i] < least == 0 else ""
    message = f"This is {negative}{found}{when}, but must be {allowed}{why}."
    if signal in scope.data.columns:
        dataset, column = scope.data.columns[signal]
        remedy = "Correct the file, list the number under `missing` if it marks a gap, or check the unit."
        raise value.problem(str(dataset.locate(column, scope.time.starts[i], f"{message} {remedy}")))
    raise value.problem(f"{message} {'Correct it' if low[i] == high[i] else 'Narrow the range of its variable'}.")
