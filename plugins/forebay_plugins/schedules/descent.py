"""The search for one schedule: a relaxation, its integers, and then steps downhill that keep to the limits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import forebay as fb
from forebay_plugins.schedules.solver import Aim, Answer, Solver
from forebay_plugins.schedules.squares import PIECES
from forebay_plugins.schedules.verdict import Outcome, Point

_MARGINS = (1e-9, 1e-7, 1e-5, 1e-4)  # by which successive repairs stay inside the limits
_FINEST = 0.02  # the reach at which a curve has been looked at closely enough
_SMALLEST = 1e-4
_SMALL, _LARGE = 4000, 30_000  # columns; integers are searched on curves up to the first, and at all up to the second
_SURVEYS = 3
_MOST_STARTS, _TINY = 8, 1500  # a program of a fraction of these columns is started from that many other schedules


class Effort(NamedTuple):
    iterations: int
    tolerance: float
    most_integers: int


class Descent:
    """Every answer is simulated, and only that score counts."""

    def __init__(self, problem: fb.Problem, model: fb.LinearModel, effort: Effort, aim: Aim, outcome: Outcome) -> None:
        self._problem, self._model, self._effort, self._aim, self.outcome = problem, model, effort, aim, outcome
        self._bases: dict[tuple[int, int], Any] = {}

    def run(self, nearby: bool) -> None:
        """Survey the whole range, and go downhill from what that finds. A small study is surveyed again from there.

        A large one that starts from a `nearby` optimum, and has nothing to prove, only goes downhill.
        """
        outcome, start = self.outcome, self.outcome.best
        for survey in range(_SURVEYS):
            before = outcome.best
            program = self._model.around(before.candidate, 1.0)
            small = _size(program) <= _SMALL
            seeds = [] if nearby and not (small or program.exact) else self._survey(program, before)
            seeds = sorted(seeds, key=self._rank)[: 2 if small else 1]
            for seed in [*seeds, *([start] if survey == 0 else [])]:
                wanted = small or seed is not start or start is outcome.best
                if wanted and not outcome.proved and self._problem.seconds_left() > outcome.spare:
                    self._descend(seed)
            gained = self._gain(before, outcome.best) > 100 * self._effort.tolerance
            if outcome.proved or program.exact or not small or (survey and not gained):
                break
        for start in self._other_starts(0 if program.exact else min(_MOST_STARTS, _TINY // _size(program))):
            if self._problem.seconds_left() > outcome.spare:
                self._descend(outcome.score(self._problem, start))
        outcome.finished = True

    def _other_starts(self, count: int) -> np.ndarray:
        """Head times flow has several hills. These starts run flat out in ever more steps, and rest in the others."""
        lower, upper = self._problem.lower, self._problem.upper
        random = np.random.default_rng(self._problem.seed)
        running = random.random((count, len(lower))) < np.linspace(0, 0.7, count)[:, None]
        return np.where(running, upper, lower)

    def _rank(self, point: Point) -> tuple[float, float]:
        return self.outcome.miss(point), self.outcome.cost(point)

    def _gain(self, before: Point, after: Point) -> float:
        """As a share of the objective, or while the limits are broken, of the miss."""
        (was, cost), (miss, new) = self._rank(before), self._rank(after)
        if was or miss:
            return (was - miss) / max(was, miss)
        return (cost - new) / self.outcome.scale

    def _seconds(self) -> Callable[[], float]:
        return lambda: min(self._problem.seconds_left() - self.outcome.spare, 1e9)

    def _solver(self, program: fb.LinearProgram, point: Point, reach: float, margin: float = 0.0) -> Solver:
        # A figure's linear form may leave out a constant.
        left_out = point.objectives - program.objectives.at(program.reference)
        return Solver(program, self._aim, left_out, reach, self._seconds(), margin)

    def _score(self, answer: Answer) -> Point:
        lower, upper = self._problem.lower, self._problem.upper
        return self.outcome.score(self._problem, np.clip(answer.columns[: len(lower)], lower, upper))

    def _survey(self, program: fb.LinearProgram, point: Point) -> list[Point]:
        """Schedules from the relaxation and from a search of its choices. For an exact program, also a bound."""
        solver, outcome, size = self._solver(program, point, np.inf), self.outcome, _size(program)
        outcome.exact = program.exact
        most, tears_a_table = self._effort.most_integers, False
        stages: list[Callable[[], Answer | None]] = [lambda: solver.relax(self._bases)]
        if size <= _LARGE:
            provable = program.exact and not program.squares  # tangents come within a proof only on a small program
            stages.append(lambda: solver.search(most, only_chosen=size > _SMALL and not provable))
        stages.append(lambda: solver.settle(by_reference=False, by_height=size > _LARGE))
        seeds: list[Point] = []

        def settled_otherwise() -> Answer | None:
            """A torn table can be settled in two ways. A large program tries the second only if the first fails."""
            if not tears_a_table or (size > _LARGE and len(seeds) > 1 and self._rank(seeds[1]) <= self._rank(seeds[0])):
                return None
            again = self._solver(program, point, np.inf)
            return again.relax(self._bases) and again.settle(by_reference=False, by_height=size <= _LARGE)

        stages.append(settled_otherwise)
        costs = []
        for stage in stages:
            answer = stage()
            if stage is stages[0]:
                tears_a_table = solver.tears_a_table()
                if program.exact:
                    solver.prove()
            outcome.bound = max(outcome.bound, solver.bound) if program.exact else -np.inf
            if answer is not None and (answer.cost, answer.columns.tobytes()) not in costs:
                costs.append((answer.cost, answer.columns.tobytes()))
                seeds.append(self._repaired(self._score(answer), answer))
                if outcome.proved or (outcome.impossible and solver.is_whole()):
                    break
        outcome.solved |= bool(seeds)
        return seeds

    def _repaired(self, point: Point, answer: Answer) -> Point:
        """A program may keep to limits that its simulation just breaks. Go back inside them by the shortest way."""
        for margin in () if answer.breaks_limits else _MARGINS:
            if not self.outcome.miss(point):
                break
            solver = self._solver(self._model.around(point.candidate, 0.0), point, np.inf, margin)
            solver.stay_near(len(point.candidate))
            if (answer := solver.relax(self._bases) and solver.settle(by_reference=True)) is None:  # type: ignore[assignment]
                break
            if self._gain(point, trial := self._score(answer)) <= 0 and self.outcome.miss(point) > _MARGINS[-1]:
                break
            point = min(point, trial, key=self._rank)
        return point

    def _descend(self, point: Point) -> None:
        """The reach grows after a step that gave what it promised, and shrinks after one that did not."""
        reach, tolerance = 1.0, self._effort.tolerance
        for _ in range(self._effort.iterations):
            program = self._model.around(point.candidate, reach)
            solver = self._solver(program, point, reach if reach < 1 else np.inf)
            sampled = any(line.sampled for line in program.polylines)
            if large := sampled and _size(program) > _LARGE:
                solver.keep_curves_near()
            answer = solver.relax({} if large else self._bases) and solver.settle(by_reference=True)
            if answer is None:
                return
            promised = (self.outcome.cost(point) - answer.cost) / self.outcome.scale
            feasible = not self.outcome.miss(point)
            gain = 0.0
            if not feasible or promised > tolerance / 10:
                trial = self._repaired(self._score(answer), answer)
                gain = self._gain(point, trial)
                point = trial if gain > 0 else point
            finest = _FINEST / (10 if _size(program) <= _SMALL else 1)
            stuck = promised < tolerance if feasible else gain < 1e-3
            if large and feasible and 0 < gain < 10 * tolerance:
                return
            if self.outcome.proved or (stuck and (program.exact or (feasible and (reach <= finest or not sampled)))):
                return
            if stuck or (feasible and gain < 0.25 * promised):
                reach = min(reach, max(answer.distance, 0.25 if sampled else 0.0)) / (4 if gain <= 0 or stuck else 2)
            elif not feasible or gain > 0.75 * promised:
                reach = min(2 * reach, 1.0)
            if reach < _SMALLEST:
                return
        self.outcome.improving |= point is self.outcome.best and gain > 10 * tolerance


def _size(program: fb.LinearProgram) -> int:
    pieces = PIECES * sum(len(squares.columns) for squares in program.squares)
    return len(program.sizes) + sum(line.x.size for line in program.polylines) + pieces
