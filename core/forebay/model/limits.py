"""Refuse values outside their field's range, or warn of them if only the run can tell."""

from __future__ import annotations

import math

import numpy as np

from forebay.components.fields import Value
from forebay.engine.graph import Signal
from forebay.model.remarks import Flag
from forebay.model.scope import Scope
from forebay.model.span import span
from forebay.timeline import stamp


def check_range(
    scope: Scope, value: Value, signal: Signal, unit: str, least: float, most: float, why: str = ""
) -> bool:
    """Refuse a value that is out of range. Says whether that could be told before the run."""
    if (least, most) == (-math.inf, math.inf):
        return True
    if (known := span(signal, scope.variables.ranges)) is None:
        return False
    low, high = known
    slack = 1e-12 * max(abs(limit) for limit in (least, most) if math.isfinite(limit))  # converting units rounds
    if not len(wrong := np.flatnonzero((low < least - slack) | (high > most + slack))):
        return True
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
    remedy = "Correct it." if low[i] == high[i] else "Narrow the range of its variable."
    in_percent = not unit and most <= 1 < high[i] <= 100
    raise value.problem(f"{message} {remedy}" + " A percentage needs its % sign." * bool(in_percent))


def watch_range(scope: Scope, name: str, value: Value, signal: Signal, unit: str) -> None:
    """For a range with two ends, such as a share's. A flow that is worked out to be negative just means none."""
    least, most = value.kind.least, value.kind.most
    if math.isfinite(most - least):
        slack = 1e-9 * (most - least)
        key = next((f"`{key}`" for key in reversed(value.at) if isinstance(key, str)), "a value")
        text = f"{name}: {key} is outside its range of {least:g} to {most:g} {unit}".strip()
        scope.remarks.flag(Flag((signal - (most + slack)).at_least(least - slack - signal), unit, text))
