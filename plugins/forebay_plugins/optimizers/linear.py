"""Successive linear programming, for schedules."""

from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

import forebay as fb

_PENALTY = 100.0  # of a broken limit against the objective, each as a share of itself
_SMALLEST_REACH = 1e-4


class Point(NamedTuple):
    candidate: np.ndarray
    objectives: np.ndarray
    violation: float


class Linear(fb.Optimizer):
    """Successive linear programs on HiGHS, for studies whose variables are the flows that outlets request.

    Each program takes power, level and anything else that is not linear by its slopes, in flow and in
    storage, at the last schedule. Its answer is simulated, and only that score counts. An answer that is
    no better halves the distance that the next may go. On/off choices become integers. With several
    objectives, the first is optimized with the others held to a grid of limits (epsilon constraints).

    The optimum is exact for a linear study, and otherwise local.
    """

    source: ClassVar[str] = "HiGHS, through SciPy"
    iterations: int = Field(default=30, ge=1)
    """The most linear programs for one point."""
    tolerance: float = Field(default=1e-5, gt=0)
    """Stop once a program promises less than this share of the objective."""
    points: int = Field(default=12, ge=2, le=1000)
    """About how many points of a front to find."""
    most_integers: int = Field(default=400, ge=0)
    """With more open on/off choices than this, they are rounded and not searched."""

    def check(self, problem: fb.Problem) -> None:
        try:
            problem.linear()
        except fb.InputError as error:
            raise self.problem(str(error), "type") from None

    def search(self, problem: fb.Problem) -> None:
        search = _Search(self, problem)
        start = min(map(search.score, problem.starts[:20]), key=lambda point: (point.violation, point.objectives[0]))
        free = np.full(problem.objectives, np.inf)
        ends = [search.best(start, 0, free, report=problem.objectives == 1)]
        ends += [search.best(ends[0], goal, free) for goal in range(1, problem.objectives)]
        feasible = np.array([end.objectives for end in ends if end.violation == 0])
        if problem.objectives == 1 or not len(feasible):
            return
        best, worst = feasible.min(axis=0), feasible.max(axis=0)
        open_ = [k for k in range(1, problem.objectives) if worst[k] - best[k] > 1e-9 * abs(worst[k])]
        levels = max(round(self.points ** (1 / max(len(open_), 1))), 2)
        point = ends[0]
        for place in np.ndindex(*[levels] * len(open_)):
            if any(place):
                limits = free.copy()
                limits[open_] = worst[open_] - np.array(place) / (levels - 1) * (worst - best)[open_] * (1 - 1e-6)
                point = search.best(point, 0, limits, np.where(worst > best, worst - best, 1.0))


class _Search:
    def __init__(self, settings: Linear, problem: fb.Problem) -> None:
        self.settings, self.problem, self.model = settings, problem, problem.linear()

    def score(self, candidate: np.ndarray) -> Point:
        objectives, violations = self.problem.score(candidate[None])
        return Point(candidate, objectives[0], float(violations.sum()))

    def best(self, point: Point, goal: int, limits: np.ndarray, ranges: Any = 1.0, report: bool = False) -> Point:
        from forebay_plugins.optimizers.highs import solve  # SciPy's solvers are slow to import

        def merit(other: Point) -> float:
            past = np.maximum(other.objectives - limits, 0) / ranges
            return other.objectives[goal] / size + _PENALTY * (other.violation + past.sum())

        reach, size, strict, verdict = np.inf, 0.0, False, "Raise optimizer.iterations: it was still improving."
        program = self.model.at(point.candidate)
        for iteration in range(1, self.settings.iterations + 1):
            # A linear form may leave out a constant, so the program is trusted for changes and not for values.
            expected = program.objectives.at(program.reference)
            offsets = point.objectives - expected
            answer = solve(program, goal, limits - offsets, ranges, reach, strict, self.settings.most_integers)
            if answer is None:
                verdict = "HiGHS could not solve a linear program, so the search ended early."
                break
            trial = self.score(np.clip(answer.columns[: len(point.candidate)], self.problem.lower, self.problem.upper))
            size = size or max(abs(point.objectives[goal]), abs(trial.objectives[goal])) or 1.0
            promised, gain = (expected[goal] - answer.objective) / size, merit(point) - merit(trial)
            within = point.violation == 0 and (point.objectives <= limits + 1e-6 * ranges).all()
            better = trial.violation == 0 if (point.violation == 0) != (trial.violation == 0) else gain > 0
            # The program may spill before the pool is full. If that misled it, go on from what the simulation did.
            misled = answer.spills_early and not strict and (gain < 0.5 * promised or trial.violation > 0)
            if misled:
                point, strict, program = trial, True, self.model.at(trial.candidate)
                continue
            point = trial if better else point
            if not (program.curved.any() or answer.spills_early or answer.rounded) and trial.violation == 0:
                verdict = "The study is linear, so this is its exact optimum."
                break
            if not better or (within and gain < 0.5 * promised):
                reach = min(reach, answer.distance) / 2
            if iteration > 1 and (
                reach < _SMALLEST_REACH or (promised if within else abs(gain)) < self.settings.tolerance
            ):
                more = f"{max(promised, 0):.4%}"
                verdict = f"This is a local optimum: the last of {iteration} linear programs promised {more} more."
                break
            program = self.model.at(point.candidate) if better else program
        if report and point.violation == 0:
            self.problem.note(verdict)
        return point
