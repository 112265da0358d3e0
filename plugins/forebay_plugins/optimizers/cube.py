"""What the evolutionary libraries are given: variables from 0 to 1, and objectives of like size."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

import forebay as fb

_WORST = 1e6  # for a failed candidate: worse than any other, yet harmless in a library's arithmetic


class Cube:
    """Objectives are scaled by their range in the first batch, so an epsilon of 0.01 means a hundredth of it."""

    def __init__(self, problem: fb.Problem) -> None:
        self.problem, self.size = problem, len(problem.lower)
        self._width = problem.upper - problem.lower
        self._scale: tuple[np.ndarray, np.ndarray] | None = None

    def starts(self, count: int) -> np.ndarray:
        starts = self.problem.starts
        picked = np.linspace(0, len(starts) - 1, min(count, len(starts))).astype(int)
        return (starts[picked] - self.problem.lower) / np.where(self._width > 0, self._width, 1.0)

    def first_population(self, count: int) -> np.ndarray:
        """The starting points, leaving room for at least a tenth drawn at random."""
        population = np.random.default_rng([self.problem.seed, 1]).random((count, self.size))
        starts = self.starts(count - max(count // 10, 1))
        population[: len(starts)] = starts
        return population

    def score(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scaled objectives, and the summed violation."""
        objectives, violations = self.problem.score(self.problem.lower + np.asarray(points, float) * self._width)
        worked = violations[:, -1] == 0
        if self._scale is None and worked.any():
            best, width = objectives[worked].min(axis=0), np.ptp(objectives[worked], axis=0)
            self._scale = best, np.where(width > 0, width, np.where(best != 0, np.abs(best), 1.0))
        best, width = self._scale or (np.zeros(1), np.ones(1))
        return np.where(worked[:, None], (objectives - best) / width, _WORST), violations.sum(axis=1)


def lattice_divisions(objectives: int, population: int) -> int:
    """Of the finest even lattice of reference directions that the population can cover."""
    divisions = 1
    while math.comb(objectives + divisions, divisions + 1) <= population:
        divisions += 1
    return divisions


class Abilities(NamedTuple):
    """What an algorithm can take, and which of the optimizer's settings it reads."""

    one_objective: bool
    many_objectives: bool
    constraints: bool
    settings: str


class Crossover(fb.Settings):
    """Simulated binary crossover."""

    probability: float = Field(default=0.9, ge=0, le=1)
    """That two parents are crossed."""
    eta: float = Field(default=15, gt=0)
    """The distribution index: more keeps children nearer their parents."""


class Mutation(fb.Settings):
    """Polynomial mutation."""

    probability: float | None = Field(default=None, ge=0, le=1)
    """That a variable is changed. By default, one over their number."""
    eta: float = Field(default=20, gt=0)
    """The distribution index: more makes smaller changes."""


class Evolutionary(fb.Optimizer):
    population: int = Field(default=100, ge=6, le=100_000)
    """How many candidates make a generation, which is scored as one batch."""
    crossover: Crossover = Crossover()
    mutation: Mutation = Mutation()
    differential_weight: float = Field(default=0.5, gt=0, le=2)
    """F, in differential evolution."""
    crossover_rate: float = Field(default=0.9, ge=0, le=1)
    """CR, in differential evolution."""

    def refuse_unless_able(self, problem: fb.Problem, algorithm: str, table: dict[str, Abilities]) -> None:
        def fits(able: Abilities) -> bool:
            count_fits = able.one_objective if problem.objectives == 1 else able.many_objectives
            return count_fits and (able.constraints or not problem.constraints)

        able = table[algorithm]
        if not fits(able):
            why = f"cannot take constraints, and the study has {problem.constraints}"
            if not fits(able._replace(constraints=True)):
                needs = "two or more objectives" if problem.objectives == 1 else "a single objective"
                why = f"needs {needs}, and the study has {problem.objectives}"
            others = ", ".join(name for name, other in table.items() if fits(other))
            raise self.problem(f"The algorithm {algorithm} {why}. Use one of: {others}.", "algorithm")
        optional = {key for other in table.values() for key in other.settings.split()}
        for key in sorted(optional & self.model_fields_set - set(able.settings.split())):
            problem.note(f"The algorithm {algorithm} has no use for `{key}`, so that setting does nothing.")
