"""What a search for one schedule has found and proved, and how to say so."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import forebay as fb
from forebay_plugins.schedules.solver import Aim

_CLOSED = 1e-6  # a gap to the bound that is only rounding, as a share of the objective


class Point(NamedTuple):
    candidate: np.ndarray
    objectives: np.ndarray  # in the terms of the program's rows
    violation: float


def scored(problem: fb.Problem, candidate: np.ndarray, squared: np.ndarray) -> Point:
    objectives, violations = problem.score(candidate[None])
    return Point(candidate, objectives[0] ** np.where(squared, 2, 1), float(violations.sum()))


@dataclass
class Outcome:
    """It is kept current, since the search may be stopped at any score."""

    aim: Aim
    best: Point
    squared: np.ndarray
    spare: float  # seconds of the time limit that are kept for scoring the last answer
    exact: bool = False  # the program is the whole study
    bound: float = -np.inf
    solved: bool = False
    improving: bool = False
    finished: bool = False
    _largest: float = 0.0

    def score(self, problem: fb.Problem, candidate: np.ndarray) -> Point:
        point = scored(problem, candidate, self.squared)
        self._largest = max(
            self._largest, *(abs(self.cost(each)) for each in (point, self.best) if each.violation < 1e20), 0
        )
        self.best = min(self.best, point, key=lambda each: (self.miss(each), self.cost(each)))
        return point

    def cost(self, point: Point) -> float:
        return float(self.aim.weights @ point.objectives)

    def miss(self, point: Point) -> float:
        """How far past the study's limits and the aim's caps."""
        past = (point.objectives - self.aim.caps) / self.aim.ranges
        return point.violation + float(past[past > 1e-7].sum())

    @property
    def scale(self) -> float:
        """The objective's size, which for one that reaches 0 is taken from where it has been."""
        return max(abs(self.cost(self.best)), 1e-4 * self._largest) or 1.0

    @property
    def gap(self) -> float:
        return (self.cost(self.best) - self.bound) / self.scale

    @property
    def proved(self) -> bool:
        return not self.miss(self.best) and abs(self.gap) <= _CLOSED

    @property
    def impossible(self) -> bool:
        return self.bound == np.inf and bool(self.miss(self.best))

    def words(self, out_of_time: bool) -> str:
        if self.proved:
            return "This is the exact optimum: HiGHS proved that no schedule does better, and the simulation agrees."
        if self.impossible:
            return "No schedule meets the limits: HiGHS proved that. This is the nearest miss that was found."
        why = ""
        if out_of_time or not self.finished:
            why = " The time limit ended the search." if out_of_time else " The search was stopped early."
        elif self.improving:
            why = " It was still improving: raise optimizer.iterations."
        elif not self.solved:
            why = " HiGHS could not solve the program. Try `type: pymoo`."
        if self.miss(self.best):
            return f"A feasible schedule was not found, though one may exist. Try other starting values.{why}"
        found = "This is the best schedule found."
        if not 0 < self.gap < np.inf:
            cause = "HiGHS gave none that holds" if self.exact else "the study has curves that are only approximated"
            return f"{found} There is no bound on how much better one could be, since {cause}.{why}"
        gap = 1 - np.sqrt(max(1 - self.gap, 0.0)) if self.squared.all() else self.gap
        return f"{found} The gap to HiGHS's bound is {100 * gap:.2g}%, so none is better by more than that.{why}"
