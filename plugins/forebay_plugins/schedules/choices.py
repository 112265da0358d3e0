"""The two kinds of choice in a program: which of two things is 0, and which segment of a polyline holds.

Each is first relaxed to its convex hull. An answer that is in the hull and not in the choice is torn there. A
torn choice is either settled, which is quick, or made an integer, which HiGHS then searches.
"""

import numpy as np

import forebay as fb
from forebay_plugins.schedules.highs import Highs
from forebay_plugins.schedules.rows import Rows, beside, only

ON = 1e-8  # of a row's size; less than this counts as 0
_SLIVER = 1e-6  # a segment narrower than this that still rises is a jump


class Pairs:
    """In each row, `first` or `second` is at most 0."""

    sampled = False

    def __init__(
        self, highs: Highs, pairs: fb.Choices, sizes: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        first, second = (Rows.sized(side, sizes).normal() for side in (pairs.first, pairs.second))
        self._highs, self.sides, self.chosen = highs, (first, second), bool(pairs.chosen)
        self._most = [side.most(lower, upper) for side in self.sides]
        self.open = np.ones(len(first.constants), bool)
        self.can_branch = np.isfinite(self._most[0] + self._most[1]) & (np.minimum(*self._most) > 0)

    def add_hull(self) -> None:
        """Even before the choice is made, the shares of the two in their largest values sum to at most 1."""
        shares = [
            side.take(self.can_branch).times(1 / most[self.can_branch]) for side, most in zip(self.sides, self._most)
        ]
        self._highs.add_rows(
            shares[0].matrix + shares[1].matrix, -np.inf, 1 - shares[0].constants - shares[1].constants
        )

    def torn(self, values: np.ndarray) -> np.ndarray:
        return self.open & (np.minimum(*(side.at(values) for side in self.sides)) > ON)

    def settle(self, which: np.ndarray, anchor: np.ndarray, values: np.ndarray) -> None:
        """Take the side that `anchor` is on. Where it is on both, take the one that `values` lean to."""
        first, second = (np.maximum(side.at(anchor), ON) + 1e-3 * ON * side.at(values) for side in self.sides)
        if anchor is values and not self.chosen:  # a pool that is not full does not spill
            first = np.minimum(first, 2 * ON)
        self._take(which, first <= second)

    def _take(self, which: np.ndarray, first: np.ndarray) -> None:
        rows = Rows.joined(
            [self.sides[0].take(which & first), self.sides[1].take(which & ~first)], self.sides[0].matrix.shape[1]
        )
        self._last = which, first, self._highs.add_rows(rows.matrix, -np.inf, -rows.constants)
        self.open &= ~which

    def flip(self) -> None:
        """Take the other side in the choices that were last settled."""
        which, first, rows = self._last
        self._highs.free_rows(rows)
        self._take(which, ~first)

    def branch(self, which: np.ndarray) -> np.ndarray:
        """first <= most · on, and second <= most · (1 − on). Gives the new integers."""
        on = self._highs.add_columns(int(which.sum()), 0, 1)
        (first, second), (one, other) = (side.take(which) for side in self.sides), (most[which] for most in self._most)
        self._highs.add_rows(beside(first.matrix, on, -one), -np.inf, -first.constants)
        self._highs.add_rows(beside(second.matrix, on, other), -np.inf, other - second.constants)
        self.open &= ~which
        return on


class Line:
    """A polyline for each step, as a weighted mean of its points. It holds where only two neighbours have weight."""

    chosen = False

    def __init__(self, highs: Highs, line: fb.Polyline, sizes: np.ndarray, reference: np.ndarray) -> None:
        self._highs, self.columns, self.sampled = highs, line.columns, line.sampled
        argument = Rows.sized(line.argument, sizes)
        scales = argument.scales()
        self.argument = argument.times(scales)
        x, y = line.x * scales[:, None], line.y / sizes[line.columns, None]
        weights = highs.add_columns(x.size, 0, 1).reshape(x.shape)
        here, height = self.argument.at(reference), reference[self.columns]  # measured from here, sums round least
        first = highs.add_rows(only(weights, 1.0), 1, 1)[0]
        highs.add_rows(beside(self.argument.matrix, weights, here[:, None] - x), *[here - self.argument.constants] * 2)
        highs.add_rows(beside(only(self.columns, 1.0), weights, height[:, None] - y), height, height)
        order = np.argsort(x, axis=1, kind="stable")
        self._x, self._y, self._weights = (np.take_along_axis(table, order, axis=1) for table in (x, y, weights))
        self._widths = np.diff(self._x, axis=1)
        self._jumps = (self._widths < _SLIVER) & (np.abs(np.diff(self._y, axis=1)) > 100 * _SLIVER)
        self._wide = (self._widths > 1e-12) & ~self._jumps
        self._slopes = np.diff(self._y, axis=1) / np.where(self._wide, self._widths, np.inf)
        self.bends_up = not line.sampled and x.shape[1] == 3 and bool((np.diff(self._slopes) > 0).any())
        self.is_table = not line.sampled and x.shape[1] > 3 and not self._jumps.any()
        self.open = np.ones(len(x), bool)
        self.can_branch = self.open.copy()
        steps, segment = np.arange(len(x)), self._segment(here)
        wide = self._wide[steps, segment]
        self.basis = (
            np.r_[self.columns, self._weights[steps, segment], self._weights[steps, segment + 1][wide]],
            first + np.r_[steps, len(x) + steps[wide], 2 * len(x) + steps],
        )
        """The columns and rows that put the line on its segment at the reference."""

    def _segment(self, at: np.ndarray) -> np.ndarray:
        """The last segment with some width that starts below each value, or else the first with some."""
        wide, starts = self._wide, self._x[:, :-1] - 5 * ON * np.roll(self._jumps, 1, axis=1)
        last = np.where(wide & (starts < at[:, None]), np.arange(wide.shape[1]), -1).max(axis=1)
        return np.where(last >= 0, last, wide.argmax(axis=1))

    def height(self, values: np.ndarray) -> np.ndarray:
        at, steps = self.argument.at(values), np.arange(len(self._x))
        segment = self._segment(at)
        return self._y[steps, segment] + self._slopes[steps, segment] * (at - self._x[steps, segment])

    def settle(self, which: np.ndarray, anchor: np.ndarray, values: np.ndarray) -> None:
        """Keep to the stretch about `anchor` over which the line bends away from where the answer would go."""
        at = self.argument.at(anchor)
        self._keep(which, at + 1e-9 * np.sign(self.argument.at(values) - at), values)

    def settle_by_height(self, which: np.ndarray, values: np.ndarray) -> None:
        """Keep to the nearest stretch that reaches the answer's height.

        An answer that draws on a pool below its outlet then keeps the pool up, where `settle` would shut the outlet.
        """
        at, sloping = self.argument.at(values)[:, None], self._slopes != 0
        along = (values[self.columns, None] - self._y[:, :-1]) / np.where(sloping, self._slopes, 1.0)
        reaches = sloping & (along > -ON) & (along < self._widths + ON)
        places = self._x[:, :-1] + np.clip(along, 1e-3 * self._widths, (1 - 1e-3) * self._widths)
        nearest = np.where(reaches, np.abs(places - at), np.inf).argmin(axis=1, keepdims=True)
        moved = reaches.any(axis=1) & (np.abs(values[self.columns] - self.height(values)) > ON)
        self._keep(which, np.where(moved, np.take_along_axis(places, nearest, axis=1)[:, 0], at[:, 0]), values)

    def _keep(self, which: np.ndarray, at: np.ndarray, values: np.ndarray) -> None:
        side = np.where(values[self.columns] >= self.height(values), 1.0, -1.0)
        self._highs.bound_columns(self._weights[which[:, None] & ~self._stretch(at, side)], 0, 0)

    def keep_near(self, anchor: np.ndarray) -> None:
        """Keep to the stretches on either side of `anchor` over which the line bends down, as power does."""
        at, up = self.argument.at(anchor), np.ones(len(self._x))
        repeated = np.pad((self._widths == 0) & (np.diff(self._y, axis=1) == 0), ((0, 0), (1, 0)))
        kept = self._stretch(at - 1e-9, up) | self._stretch(at + 1e-9, up)
        self._highs.bound_columns(self._weights[~kept | (repeated & np.roll(kept, 1, axis=1))], 0, 0)

    def _stretch(self, at: np.ndarray, side: np.ndarray) -> np.ndarray:
        """The points about `at` between which no weighted mean is on that side of the line."""
        segment, wide = self._segment(at), self._wide
        before = np.maximum.accumulate(np.where(wide, np.arange(wide.shape[1]), wide.argmax(axis=1)[:, None]), axis=1)
        slopes = np.take_along_axis(self._slopes, before, axis=1)
        turns = side[:, None] * np.diff(slopes, axis=1, prepend=slopes[:, :1]) > 1e-9 * np.abs(slopes)
        stretch = np.cumsum(turns | self._jumps | np.roll(self._jumps, 1, axis=1), axis=1)
        same = stretch == np.take_along_axis(stretch, segment[:, None], axis=1)
        return np.pad(same, ((0, 0), (1, 0))) | np.pad(same, ((0, 0), (0, 1)))

    def branch(self, which: np.ndarray) -> np.ndarray:
        """An integer for each inner corner: 1 if all the weight is from it on, and 0 if it is all up to it."""
        places = np.arange(self._x.shape[1])
        real = self._wide | self._jumps  # points may be repeated
        steps, corners = np.nonzero(real & which[:, None] & (np.cumsum(real, axis=1) > 1))
        first_copy = np.maximum.accumulate(np.pad(real, ((0, 0), (1, 0))) * places, axis=1)[steps, corners]
        jumping, jumps = np.nonzero(self._jumps & which[:, None])  # nothing lies between the two sides of a jump
        steps, corners, first_copy = np.r_[steps, jumping], np.r_[corners, jumps], np.r_[first_copy, jumps + 1]
        past = self._highs.add_columns(len(steps), 0, 1)
        for first, lower, upper in ((corners + 1, -np.inf, 0.0), (first_copy, 0.0, np.inf)):
            onward = only(self._weights[steps], (places >= first[:, None]) * 1.0)
            self._highs.add_rows(beside(onward, past, -1.0), lower, upper)
        self.open &= ~which
        return past
