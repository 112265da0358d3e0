"""A table on any signal, in lines or in steps, whose points may themselves be values."""

import contextlib
import itertools
import re
from typing import Annotated, Any, Literal

import numpy as np

import forebay as fb

ROUNDING = 1e-12  # a change of unit must not put a signal that is on a step just below it


class Lookup(fb.Formula):
    """A table on any signal: straight lines or steps between its points, and level past its ends.

    The linear optimizer is exact for lines between fixed points. Where its schedule moves a lookup in steps, or one
    with other values among its points, it claims no optimum.
    """

    of: fb.Quantity
    """The signal to look up."""
    table: Annotated[Any, fb.Columns(x=None, y=None)]
    """The value y against x, in the units of what is looked up and of the result. In a table written in the study, a
    point may be any value, such as a variable, a profile or a signal. It keeps its own unit, and `units` is for the
    bare numbers. Fixed x must rise. If others cross, each x is held at or above the one before it; where several then
    coincide, the table jumps there to the y of the last."""
    between: Literal["lines", "steps"] = "lines"
    """`steps` gives the y of the last point whose x is at or below the signal, and the first y below the first x. A
    signal within one part in 10¹² of an x counts as at it."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        raw = self.table.raw
        inline = isinstance(raw, dict) and "file" not in raw and all(isinstance(raw.get(c), list) for c in "xy")
        if inline and any(map(_is_value, raw["x"] + raw["y"])):
            return self._through_values(b, unit)
        table = b.table(self.table)
        table.rising("x")
        return self._fixed(b, b.signal(self.of, table.units["x"]), table["x"], table["y"]), table.units["y"]

    def _fixed(self, b: fb.Builder, x: fb.Signal, xs: np.ndarray, ys: np.ndarray) -> fb.Signal:
        return b.lookup(x, xs, ys) if self.between == "lines" else b.apply(_step_in_table, x, xs, ys)

    def _through_values(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        raw = self.table.raw
        bare = {column: [item if _is_bare(item) else 0 for item in raw[column]] for column in "xy"}
        table = b.table(fb.Value(raw | bare, self.table.kind, self.table.at))  # which checks the keys and the lengths
        (xs, x_unit), (ys, y_unit) = self._points(b, table, "x", None), self._points(b, table, "y", unit)
        fixed = [(i, point.value) for i, point in enumerate(xs) if isinstance(point, fb.Constant)]
        for (before, low), (after, high) in itertools.pairwise(fixed):
            if high <= low:
                raise table.problem(
                    f"The x must rise from point to point, but goes from {raw['x'][before]} to {raw['x'][after]}. "
                    "Correct the value, or sort the points.",
                    "x",
                    after,
                )
        x = b.signal(self.of, x_unit)
        if len(known := [point.value for point in xs + ys if isinstance(point, fb.Constant)]) == 2 * len(xs):
            return self._fixed(b, x, *np.reshape(known, (2, -1))), y_unit
        y = ys[0]
        for (x0, y0), (x1, y1) in itertools.pairwise(zip(itertools.accumulate(xs, fb.Signal.at_least), ys)):
            y = b.apply(_line, x, y, x0, y0, x1, y1) if self.between == "lines" else b.apply(_step, x, y, x1, y1)
        return y, y_unit

    def _points(self, b: fb.Builder, table: fb.Table, column: str, wanted: str | None) -> tuple[list[fb.Signal], str]:
        """A column's points, and the unit that they are in."""
        items = self.table.raw[column]
        values = {i: self.table.inner(item, column, i) for i, item in enumerate(items) if not _is_bare(item)}
        unit = table.units[column]
        if values and not unit:
            own = _first_unit(b, list(values.values()))
            if not table[column].any():
                unit = own if own is not None else (wanted or "") if column == "y" else b.unit_of(self.of)
            elif own and not _is_plain(own):
                row = int(np.flatnonzero(table[column])[0])
                message = f"{items[row]} has no unit, and other points are in {own}. Give it one, or set `units`."
                raise table.problem(message, column, row)
        numbers = enumerate(table[column])
        return [b.signal(values[i], unit) if i in values else fb.Constant(float(n)) for i, n in numbers], unit


def _is_value(item: Any) -> bool:
    """Whether a point is more than a number or a quantity."""
    return isinstance(item, dict | list) or (isinstance(item, str) and bool(re.match(r"[^\W\d]", item)))


def _is_bare(item: Any) -> bool:
    if isinstance(item, str):
        return bool(re.fullmatch(r"\s*[-+−]?[\d.]+([eE][-+]?\d+)?\s*", item))
    return not _is_value(item)


def _is_plain(unit: str) -> bool:
    with contextlib.suppress(fb.InputError):
        fb.convert(np.ones(1), unit, "")
        return True
    return False


def _first_unit(b: fb.Builder, values: list[fb.Value]) -> str | None:
    for value in values:
        with contextlib.suppress(fb.InputError):  # a signal further on in the study has no unit yet
            return b.unit_of(value)
    return None


def _line(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    if x >= x1:
        return y1
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0) if x > x0 else y


def _step(x: float, y: float, x1: float, y1: float) -> float:
    return y1 if x >= x1 - ROUNDING * abs(x1) else y


def _step_in_table(x: float, xs: np.ndarray, ys: np.ndarray) -> float:
    y = ys[0]
    for i in range(1, len(xs)):
        y = _step(x, y, xs[i], ys[i])
    return y
