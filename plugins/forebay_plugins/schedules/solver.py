"""One linear program on HiGHS: relaxed, searched over its choices, or with its choices settled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import forebay as fb
from forebay_plugins.schedules.choices import ON, Line, Pairs
from forebay_plugins.schedules.highs import Highs, Solved
from forebay_plugins.schedules.rows import Rows, beside, only
from forebay_plugins.schedules.squares import Squares, resized

_PRICE = 1e3  # of a broken limit, against a cost of size 1
_TIE = 1e-7  # of spilling, which decides between schedules that are otherwise as good
_ROUNDS, _DIVES = 10, 100
_MANY = 50  # torn steps of one corner; settling only these would tear as many others
_THOROUGH = {"mip_rel_gap": 1e-7, "mip_max_nodes": 2000}
_QUICK = {  # an approximate program is worth no proof
    "mip_rel_gap": 1e-3,
    "mip_max_nodes": 200,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Aim(NamedTuple):
    """Minimize the weighted objectives, each within its cap. All are in the terms of the program's rows."""

    weights: np.ndarray
    caps: np.ndarray
    ranges: np.ndarray


class Answer(NamedTuple):
    columns: np.ndarray
    cost: float
    breaks_limits: bool
    distance: float  # from the reference, in the curved columns, as a share of their sizes


class Solver:
    """A limit is broken, at a price, only if there is no other way. So an infeasible study gives its nearest miss."""

    def __init__(
        self,
        program: fb.LinearProgram,
        aim: Aim,
        left_out: np.ndarray,
        reach: float,
        seconds_left: Callable[[], float],
        margin: float = 0.0,
    ) -> None:
        self._program, self.highs = program, Highs(seconds_left)
        sizes = self._sizes = resized(program)
        self._reference = program.reference / sizes
        near = np.where(program.curved, reach, np.inf)
        lower = np.maximum(program.lower / sizes, np.minimum(self._reference, program.upper / sizes) - near)
        upper = np.minimum(program.upper / sizes, np.maximum(self._reference, program.lower / sizes) + near)
        self._own = self.highs.add_columns(len(sizes), lower, upper)
        objectives = Rows.sized(program.objectives, sizes)
        objectives = objectives._replace(constants=objectives.constants + left_out)
        cost = aim.weights @ objectives.matrix
        self._unit, self._constant = np.abs(cost).max() or 1.0, float(aim.weights @ objectives.constants)
        self._cost = cost / self._unit
        self._price = _PRICE * max(np.abs(self._cost).sum(), 1.0)
        self._balances = Rows.sized(program.balances, sizes).normal()
        self.highs.add_rows(self._balances.matrix, -self._balances.constants, -self._balances.constants)
        self._add_limits(aim, objectives, margin)
        self._lines = [Line(self.highs, line, sizes, self._reference) for line in program.polylines]
        self._pairs = [Pairs(self.highs, pair, sizes, lower, upper) for pair in program.choices]
        self._choices: list[Line | Pairs] = [*self._lines, *self._pairs]
        self._squares = [Squares(self.highs, each, sizes, self._reference, lower, upper) for each in program.squares]
        self._ties = sum((pairs.sides[0].matrix.sum(axis=0) for pairs in self._pairs if not pairs.chosen), 0 * cost)
        for line in self._lines:
            self._ties[line.columns] = line.bends_up
        self._tied = False
        self._tie(True)
        self._integers = np.empty(0, int)
        self._values: np.ndarray | None = None
        self._elastic = False
        self._restricted = False  # choices have been settled, so what follows bounds nothing
        self.bound = -np.inf
        """What the cost cannot go below within the limits, if the program is exact. Infinite if nothing meets them."""

    def _add_limits(self, aim: Aim, objectives: Rows, margin: float) -> None:
        """With a `margin`, rows are kept that far inside their limits wherever they can be."""
        program, sizes = self._program, self._sizes
        held = np.isfinite(aim.caps)
        caps = Rows(objectives.matrix, objectives.constants - np.where(held, aim.caps, 0)).times(1 / aim.ranges)
        physical = Rows.sized(program.physical, sizes)
        physical = physical.take(np.isfinite(physical.constants)).normal()
        physical = physical.take(~(physical.most(program.lower / sizes, program.upper / sizes) <= -margin))
        groups = [physical, *(Rows.sized(rows, sizes) for rows in program.constraints), caps.take(held)]
        self._limits = groups
        self._slacks = self.highs.add_columns(len(groups), 0, 0)
        # A slack is in its rows' own size, so that a limit of 0 in m3 does not swamp HiGHS's tolerances.
        sized = [rows.scales().min(initial=1.0) for rows in groups]
        self.highs.cost(self._slacks, self._price * np.r_[100, 1 / np.clip(sized[1:], 1e-3, 1.0)])
        definitions = Rows.sized(program.definitions, sizes).normal()
        self._inequalities = Rows.joined([definitions, *(rows.normal() for rows in groups)], len(sizes))
        counts = [len(rows.constants) for rows in (definitions, *groups)]
        eased = np.concatenate([np.zeros(counts[0]), *(-rows.scales() / size for rows, size in zip(groups, sized))])
        matrix = beside(self._inequalities.matrix, np.repeat(np.r_[self._slacks[0], self._slacks], counts), eased)
        if margin:
            given_back = self.highs.add_columns(len(eased), 0, margin)
            self.highs.cost(given_back, _PRICE)
            matrix = beside(matrix, given_back, -1.0)
        self.highs.add_rows(matrix, -np.inf, -self._inequalities.constants - margin)

    def stay_near(self, count: int) -> None:
        """In place of the objective, move the first columns as little as can be."""
        moves = self.highs.add_columns(2 * count, 0, np.inf)
        self.highs.cost(moves, 1.0)
        matrix = beside(only(self._own[:count], 1.0), moves.reshape(count, 2), np.tile([-1.0, 1.0], (count, 1)))
        self.highs.add_rows(matrix, self._reference[:count], self._reference[:count])
        self._cost, self._restricted = np.zeros(len(self._own)), True
        self._tie(True)
        limited = sum((abs(rows.matrix).sum(axis=0) for rows in self._limits), self._cost) > 0
        self._squares = [squares for squares in self._squares if limited[squares.columns].any()]

    def keep_curves_near(self) -> None:
        """Give up far moves along the curves, which leaves a much smaller program."""
        for line in self._lines:
            if line.sampled:
                line.keep_near(self._reference)
                line.open[:] = False

    def relax(self, bases: dict[tuple[int, int], Any]) -> Answer | None:
        """The best answer with every choice in its hull. It starts from, and adds to, the `bases` by shape."""
        for pairs in self._pairs:
            pairs.add_hull()
        shape, pieces = self.highs.shape, sum(squares.pieces.size for squares in self._squares)
        # The pieces of squares move with the reference. Where they are most of a program, an old basis only misleads.
        drawn_at = hash(self._reference.tobytes()) if 2 * pieces > shape[1] else None
        if shape in bases and bases[shape][1] == drawn_at:
            self.highs.start_from(bases[shape][0])
        elif not self.highs.is_wide(pieces):  # with storage solved for from the start, a long run takes few pivots
            parts = [(self._program.ends, np.arange(len(self._program.ends)))]
            parts += [line.basis for line in self._lines] + [squares.basis for squares in self._squares]
            self.highs.start_with(*map(np.concatenate, zip(*parts)))
        self._values = self._within_limits().values
        if self._values is not None:
            bases[shape] = self.highs.basis(), drawn_at
            if self._add_tangents(self._values):
                self._solve()
        return self._answer(self._values)

    def is_whole(self) -> bool:
        """Whether the last answer is torn nowhere that matters."""
        return not any(some.any() for some in self._torn())

    def _tie(self, tied: bool) -> None:
        """Of answers that are as good, prefer one that spills, holds back a request or falls short only if it must."""
        self._tied = tied and bool(self._ties.any() or self._squares)
        for squares in self._squares:
            self.highs.cost(squares.pieces[:, 0], _TIE * tied)
        self.highs.cost(self._own, self._cost + _TIE * tied * self._ties)

    def prove(self) -> None:
        """Raise `bound` to the relaxation's own optimum, and keep the last answer."""
        if self._tied and self._values is not None:
            values = self._values
            self._tie(False)
            self._solve()
            self._tie(True)
            self._values = values

    def search(self, most: int, only_chosen: bool = False) -> Answer | None:
        """Make integers of the torn choices until none is torn. None if that would take more than `most`."""
        self.highs.set(**(_THOROUGH if self._program.exact else _QUICK))
        choices = [choice for choice in self._choices if choice.chosen or not only_chosen]
        for _ in range(_ROUNDS):
            torn = [some for choice, some in zip(self._choices, self._torn()) if choice in choices]
            torn = [some & choice.can_branch for choice, some in zip(choices, torn)]
            if not any(some.any() for some in torn):
                break
            made = sum(int((~choice.open).sum()) for choice in choices)
            whole = [choice.open & choice.can_branch & some.any() for choice, some in zip(choices, torn)]
            taken = next((each for each in (whole, torn) if made + sum(some.sum() for some in each) <= most), None)
            if taken is None:
                break
            fresh = np.concatenate([choice.branch(some) for choice, some in zip(choices, taken) if some.any()])
            self.highs.make_whole(fresh)
            self._tie(False)
            self._integers = np.r_[self._integers, fresh]
            if self._solve() is None:
                break
        if not len(self._integers):
            return None
        integers, self._integers, self._restricted = self._integers, np.empty(0, int), True
        self.highs.make_whole(integers, False)
        self._tie(True)
        if self._values is None or len(self._values) <= integers.max():
            return None
        self.highs.bound_columns(integers, *[self._values[integers].round()] * 2)  # they are whole only to a tolerance
        self._solve()
        return self._answer(self._values)

    def tears_a_table(self) -> bool:
        """Whether the last answer is off a table that has several corners, as an outlet's capacity may."""
        return any(line.is_table and some.any() for line, some in zip(self._lines, self._torn()))

    def settle(self, by_reference: bool, by_height: bool = False) -> Answer | None:
        """Settle torn choices as they are at the reference, or else each as it leans, leaving the curves torn.

        Pairs go first, since water that spills too early makes every other choice lean the wrong way.
        `by_height` settles a table where it gives what the answer takes from it, and not where the answer reads it.
        """
        self._restricted = True
        rounds = {Pairs: 0, Line: 0}
        if not by_reference:
            self._dive()
        while self._values is not None:
            torn = {
                choice: some
                for choice, some in zip(self._choices, self._torn())
                if some.any() and (by_reference or not choice.sampled)
            }
            kind = Pairs if any(isinstance(choice, Pairs) for choice in torn) else Line
            rounds[kind] += 1
            if not torn or rounds[kind] > _ROUNDS:
                break
            for choice, some in torn.items():
                if isinstance(choice, kind):
                    many = by_reference and isinstance(choice, Line) and choice.bends_up and some.sum() >= _MANY
                    which = choice.open.copy() if many or rounds[kind] > _ROUNDS // 2 else some
                    if by_height and isinstance(choice, Line) and choice.is_table:
                        choice.settle_by_height(which, self._values)
                    else:
                        choice.settle(which, self._reference if by_reference else self._values, self._values)
            if self._solve() is None:
                break
        return self._answer(self._values)

    def _dive(self) -> None:
        """Settle on/off choices from the first step on, so that later ones can make up for the earlier."""
        chosen = [pairs for pairs in self._pairs if pairs.chosen]
        steps = len(chosen[0].open) if chosen else 0
        stride = -(-steps // (_DIVES if steps <= 10 * _DIVES else _ROUNDS))
        for _ in range(3 * len(chosen) * _DIVES):
            if self._values is None or not (torn := np.array([pairs.torn(self._values) for pairs in chosen])).any():
                break
            ahead = np.arange(steps) - torn.any(axis=0).argmax()
            for pairs in chosen:
                pairs.settle(pairs.open & (ahead < 0), self._values, self._values)
            soon = ahead < stride
            first = int((torn & soon).any(axis=1).argmax())
            chosen[first].settle(torn[first] & soon, self._values, self._values)
            if not self._elastic and self.highs.solve().status == "infeasible":
                chosen[first].flip()
            if self._solve() is None:
                break

    def _torn(self) -> list[np.ndarray]:
        """For each line and then each group of pairs, the steps at which the last answer gains by being torn."""
        if self._values is None:
            return [np.zeros_like(choice.open) for choice in self._choices]
        values = self._values[: len(self._own)]
        mended = values.copy()
        for line in self._lines:
            mended[line.columns] = line.height(mended)
        moved = np.abs(mended - values) > ON
        broken = self._inequalities.at(mended) > np.maximum(self._inequalities.at(values), 0) + ON
        felt = (self._cost != 0) | (abs(self._balances.matrix).sum(axis=0) > 0)
        felt |= abs(self._inequalities.matrix).T @ broken > 0
        for line in reversed(self._lines):
            felt |= abs(line.argument.matrix).T @ (felt & moved)[line.columns] > 0
        own = [np.abs(values[line.columns] - line.height(values)) > ON for line in self._lines]
        lines = [line.open & felt[line.columns] & off for line, off in zip(self._lines, own)]
        return [*lines, *(pairs.torn(values) for pairs in self._pairs)]

    def _solve(self) -> np.ndarray | None:
        """Solve as it stands, with more tangents under the squares until they are close enough."""
        for _ in range(8 if len(self._integers) else 60):
            solved = self._within_limits()
            if solved.values is None:
                return None
            self._values = solved.values
            if not self._add_tangents(solved.values):
                break
        return self._values

    def _within_limits(self) -> Solved:
        solved = self.highs.solve()
        if not (self._restricted or self._elastic) and (solved.status == "infeasible" or not self._tied):
            self.bound = max(self.bound, solved.bound * self._unit + self._constant)
        if solved.status == "infeasible" and not self._elastic:
            self._elastic = True
            self.highs.bound_columns(self._slacks, 0, np.inf)
            solved = self.highs.solve()
        return solved

    def _add_tangents(self, values: np.ndarray) -> bool:
        return any([squares.refine(values) for squares in self._squares])  # noqa: C419

    def _answer(self, values: np.ndarray | None) -> Answer | None:
        if values is None:
            return None
        own = values[self._own]
        for squares in self._squares:
            own[squares.columns] = squares.heights(values)
        return Answer(
            np.where(np.abs(own) < 1e-11, 0.0, own) * self._sizes,
            float(self._cost @ own) * self._unit + self._constant,
            bool((values[self._slacks] > ON).any()),
            float(np.abs(own - self._reference)[self._program.curved].max(initial=0)),
        )
