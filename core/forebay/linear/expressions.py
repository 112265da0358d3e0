"""Every signal of a study as an affine function of a linear program's columns, near one candidate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from forebay.components.program import Polyline
from forebay.engine.graph import Signal, State
from forebay.linear.columns import Affine, Columns
from forebay.linear.sampling import sample
from forebay.linear.structure import Corner, Curve, Multiple, Structure, Sum, inputs_of
from forebay.model.linear_form import Switch, Table

_NUDGE = 1e-6  # of a column's size, for a slope
_SLIVER = 2e-7  # of a signal's size, between off and on
_POINTS = 9  # over a curve's whole range, unless it has more corners than that
_NEAR = np.array([0, -1, 1, -0.25, 0.25])  # more points about the reference, as shares of the reach
_STRAIGHT = 2e-3  # a curve that strays from a line by less than this share of its range is that line


class Expressions:
    """`water` is the most that the network can hold by each step's end. With no `reach`, nothing is a polyline."""

    def __init__(
        self,
        structure: Structure,
        candidate: np.ndarray,
        simulated: Mapping[Signal, np.ndarray],
        water: np.ndarray,
        reach: float | None,
    ) -> None:
        self._structure, self._simulated, self._water, self._reach = structure, simulated, water, reach
        model = structure.model
        self.columns = Columns(len(model.time))
        lower, upper = model.variables.candidate("lower"), model.variables.candidate("upper")
        self.columns.add(candidate, lower, upper, np.maximum(np.abs(lower), np.abs(upper)))
        self.polylines: list[Polyline] = []
        self.exact = structure.exact
        self.curved: set[object] = set()
        self._series: dict[Signal, Affine] = {}
        self._ends: dict[State, Affine] = {}
        later = []  # corners and curves need the bounds that plain sums put on the columns
        for signal in structure.order:
            form = structure.forms.get(signal)
            if form is None:
                self._series[signal] = self._column(signal)
            elif isinstance(form, Sum | Multiple) and all(map(self._has, inputs_of(form))):
                self._series[signal] = self._plain(form)
            else:
                later.append(signal)
        for lesser, greater in structure.at_most:
            if self._has(lesser) and self._has(greater):
                self.columns.tighten(self.of(lesser).plus(self.of(greater), -1))
        for signal in later:
            self._series[signal] = self._derived(signal)

    def _has(self, signal: Signal) -> bool:
        return self._structure.resolved(signal) in self._series

    def of(self, signal: Signal) -> Affine:
        return self._series[self._structure.resolved(signal)]

    def value(self, signal: Signal) -> np.ndarray:
        return self.columns.value(self.of(signal))

    def balances(self) -> list[Affine]:
        """Each state's next value is its `end`. An approximation is made to hold at the reference."""
        rows = [self._ends[state].plus(self.of(self._structure.next_value(state)), -1) for state in self._ends]
        return rows if self.exact else [row.shifted(-self.columns.value(row)) for row in rows]

    def end_columns(self) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *(self.columns.index[state, "end"] for state in self._ends)])

    def _column(self, signal: Signal) -> Affine:
        structure, columns, values = self._structure, self.columns, self._simulated[signal]
        if not structure.varies(signal):
            return columns.known(values)
        if signal in structure.model.variables.picks:
            variable, index = structure.model.variables.picks[signal]
            return columns.named(signal, variable.offset + index)
        if state := structure.state_ending(signal):
            return self._ends[state]
        if signal in structure.overflows:
            most = np.maximum(self._water / structure.model.time.seconds, values)
            return columns.named(signal, columns.add(values, 0.0, most, max(values.max(), self._flow_size())))
        assert isinstance(signal, State)
        values = np.append(values, self._simulated[signal.end or signal][-1])
        low, high, size = np.full(len(values), -np.inf), np.full(len(values), np.inf), np.abs(values).max()
        if any(signal in account.stores for account in structure.model.network.accounts.values()):
            low[:], high[1:] = min(values.min(), 0), np.maximum(self._water, values[1:])
            size = max(size, min(self._flow_size() * structure.model.time.seconds.mean(), self._water.max()))
        low[0] = high[0] = values[0]
        index = columns.add(values, low, high, size)
        self._ends[signal] = columns.named((signal, "end"), index[1:])
        return columns.named(signal, index[:-1])

    def _flow_size(self) -> float:
        """The flow that would pass all the water over the run."""
        whole = self._water.max() / self._structure.model.time.seconds.sum()
        return whole if 0 < whole < np.inf else 1.0

    def _plain(self, form: Sum | Multiple) -> Affine:
        result = self.columns.known(0.0)
        if isinstance(form, Multiple):
            factor = self.of(form.factor).constants
            return result.plus(self.of(form.term), 1 / factor if form.divides else factor)
        for term, sign in zip(form.terms, form.signs):
            result = result.plus(self.of(term), sign)
        return result

    def _derived(self, signal: Signal) -> Affine:
        form = self._structure.forms[signal]
        if isinstance(form, Sum | Multiple):
            return self._plain(form)
        if isinstance(form, Corner):
            return self._corner(signal, form)
        if isinstance(form, Switch):
            return self._switch(signal, form)
        if isinstance(form, Table):
            return self._table(signal, self.of(form.x), form.xs, form.ys, form.extend)
        return self._curve(signal, form)

    def _range(self, series: Affine) -> tuple[np.ndarray, np.ndarray]:
        """Finite ends. Where they have to be made up, the program is no longer the whole study."""
        (low, high), now = self.columns.span(series), self.columns.value(series)
        if not np.isfinite([low, high]).all():
            self.exact, far = False, 10 * self.columns.size(series)
            low, high = np.where(np.isfinite(low), low, now - far), np.where(np.isfinite(high), high, now + far)
        return np.minimum(low, now), np.maximum(high, now)

    def _corner(self, signal: Signal, corner: Corner) -> Affine:
        """The greater of two is the lesser, upside down."""
        zero, side = self.columns.known(0.0), corner.side
        return zero.plus(self._lesser(signal, *(zero.plus(self.of(term), side) for term in corner[:2])), side)

    def _lesser(self, key: object, *terms: Affine) -> Affine:
        """min(a, b) = a − max(a − b, 0)"""
        a, b = sorted(terms, key=lambda term: not term.slopes)
        if not b.slopes:  # it may be infinite, or so large as to round the other away
            b = self.columns.known(np.minimum(b.constants, self._range(a)[1]))
        return a.plus(self._table(key, a.plus(b, -1), np.array([-1.0, 0, 1]), np.array([0.0, 0, 1]), extend=True), -1)

    def _switch(self, signal: Signal, switch: Switch) -> Affine:
        """The lesser of the value and a step, which leaves a sliver below 0 so that its two sides are told apart."""
        value, on = self.of(switch.value), self.of(switch.on)
        if not (value.slopes or np.isfinite(value.constants).all()):  # a gate that takes all there is
            value = self.columns.known(np.minimum(value.constants, self._water / self._structure.model.time.seconds))
        size, most = self.columns.size(on), self._range(value)[1]
        is_on = self.columns.value(on) >= -_SLIVER * size / 10
        if self._reach is None or not on.slopes:
            self.curved |= on.slopes.keys()
            return self.columns.known(0.0).plus(value, is_on * 1.0)
        low, high = self._range(on)
        x = np.c_[
            np.minimum(low, -size / 100), np.tile([-_SLIVER * size, 0], (len(low), 1)), np.maximum(high, size / 100)
        ]
        step = self._polyline((signal, "on"), on, x, np.outer(most, [0, 0, 1, 1]), most * is_on, sampled=False)
        return self._lesser(signal, value, step)

    def _table(self, key: object, argument: Affine, xs: np.ndarray, ys: np.ndarray, extend: bool) -> Affine:
        wide = np.flatnonzero(np.diff(xs) > 0)
        slopes = np.r_[0, np.diff(ys)[wide] / np.diff(xs)[wide], 0]
        slopes[[0, -1]] = slopes[[1, -2]] * extend
        starts, heights = np.r_[xs[0], xs[wide], xs[-1]], np.r_[ys[0], ys[wide], ys[-1]]

        def line(x: np.ndarray, side: str = "left") -> tuple[np.ndarray, np.ndarray]:
            j = np.searchsorted(starts[1:], x, side)  # type: ignore[call-overload]
            return heights[j] + slopes[j] * (x - starts[j]), slopes[j]

        now, (low, high) = self.columns.value(argument), self._range(argument)
        corners = np.r_[not extend, np.ones(len(xs) - 2, bool), not extend]
        inside = corners & ((xs > low[:, None]) & (xs < high[:, None])).any(axis=0)
        if self._reach is None or not inside.any():
            self.curved |= argument.slopes.keys() if inside.any() else set()
            at = now if inside.any() else (low + high) / 2
            height, slope = line(at)
            return self.columns.known(height - slope * at).plus(argument, slope)
        x = np.c_[low, np.clip(xs[inside], low[:, None], high[:, None]), high]
        y = line(x)[0]
        y[:, 1:-1] = np.where(x[:, 1:-1] == xs[inside], ys[inside], y[:, 1:-1])  # both sides of a jump
        return self._polyline(key, argument, x, y, line(now)[0], sampled=False)

    def _polyline(
        self, key: object, argument: Affine, x: np.ndarray, y: np.ndarray, now: np.ndarray, sampled: bool
    ) -> Affine:
        size = max(np.abs(now).max(), min(np.abs(y).max(), self._steepness(x, y) * self.columns.size(argument)))
        index = self.columns.add(now, y.min(axis=1), y.max(axis=1), size)
        self.polylines.append(Polyline(index, self.columns.rows(argument), x, y, sampled))
        return self.columns.named(key, index)

    @staticmethod
    def _steepness(x: np.ndarray, y: np.ndarray) -> float:
        return float((np.ptp(y, axis=1) / np.maximum(np.ptp(x, axis=1), 1e-300)).max())

    def _curve(self, signal: Signal, curve: Curve) -> Affine:
        """A polyline along the curve's own axis, and slopes for what that leaves out. It is true at the reference."""
        columns, height = self.columns, self._simulated[signal]
        if not curve.leaves:
            return columns.known(height)
        bend = curve.bend if self._reach else None
        argument = self.of(bend.through or bend.of) if bend else columns.known(0.0)
        now = columns.value(argument)
        x, whole = self._points(curve, argument) if bend else (np.empty((columns.steps, 0)), 0)
        slopes, rises = self._try(curve, x - now[:, None])
        result = columns.known(0.0)
        for leaf, slope in slopes.items():
            result = result.plus(self.of(leaf), slope)
        if bend:
            result = result.plus(argument, -slopes[bend.of])
        result = result.shifted(-columns.value(result))
        tangents = [leaf for leaf in curve.leaves if not bend or leaf is not bend.of or bend.through]
        self.curved |= {key for leaf in tangents for key in self.of(leaf).slopes}
        if not bend:
            return result.shifted(height)
        y = height[:, None] + rises
        chord = (y[:, 1] - y[:, 0]) / np.maximum(x[:, 1] - x[:, 0], 1e-300)
        strays = np.abs(y - y[:, :1] - chord[:, None] * (x - x[:, :1])).max()
        if strays <= _STRAIGHT * np.ptp(y, axis=1).max() and not bend.through:
            return result.plus(argument.shifted(-now), chord).shifted(height)
        if self._reach is not None and self._reach < 1:
            out = (x < x[:, whole + 1, None]) | (x > x[:, whole + 2, None])
            x, y = np.where(out, now[:, None], x), np.where(out, height[:, None], y)
        return result.plus(self._polyline(signal, argument, x, y, height, sampled=True))

    def _points(self, curve: Curve, argument: Affine) -> tuple[np.ndarray, int]:
        """Where to sample, as (step, point), and how many of the points span the whole range. The ends come first."""
        assert curve.bend and self._reach
        (low, high), now = self._range(argument), self.columns.value(argument)
        corners = np.array([self.value(corner) for corner in curve.bend.corners]).reshape(-1, len(now)).T
        first, last = (corners.min(axis=1), corners.max(axis=1)) if corners.shape[1] > 1 else (low, high)
        first, last = np.clip(first, low, high), np.clip(last, low, high)
        shares = np.linspace(0, 1, max(_POINTS - corners.shape[1], 2))[1:-1]
        grid = np.c_[low, high, corners, first[:, None] + np.outer(last - first, shares)]
        width = np.where(last > first, last - first, high - low) * min(self._reach, 0.25)
        x = np.clip(np.c_[grid, now[:, None] + np.outer(width, _NEAR)], low[:, None], high[:, None])
        return x, grid.shape[1]

    def _try(self, curve: Curve, moves: np.ndarray) -> tuple[dict[Signal, np.ndarray], np.ndarray]:
        """The curve's slope in each leaf, and how it rises with each of the `moves` along its axis."""
        trials = 1 + 2 * len(curve.leaves) + moves.shape[1]
        leaves = {leaf: np.tile(self.value(leaf), (trials, 1)) for leaf in curve.leaves}
        for i, values in enumerate(leaves.values()):
            nudge = _NUDGE * self.columns.size(self.of(curve.leaves[i]))
            values[2 * i + 1] = np.where(values[0] >= 0, np.maximum(values[0] - nudge, 0), values[0] - nudge)
            values[2 * i + 2] += nudge
        if moves.size and curve.bend:
            leaves[curve.bend.of][-moves.shape[1] :] += moves.T
        tried = sample(self._structure, curve, leaves, self._simulated)
        rises = np.nan_to_num(tried - tried[0], posinf=0, neginf=0)
        slopes = {
            leaf: (rises[2 * i + 2] - rises[2 * i + 1]) / (values[2 * i + 2] - values[2 * i + 1])
            for i, (leaf, values) in enumerate(leaves.items())
        }
        return slopes, rises[1 + 2 * len(leaves) :].T
