"""Platypus's algorithms. Platypus is under the GPL, and is imported only when a study asks for it."""

import contextlib
import math
import random
import sys
import threading
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

import forebay as fb
from forebay_plugins.optimizers.cube import Abilities, Cube, Evolutionary, lattice_divisions

_GENETIC = "crossover mutation"
ALGORITHMS = {
    "nsga2": Abilities(True, True, True, _GENETIC),
    "eps_nsga2": Abilities(True, True, True, f"{_GENETIC} epsilons"),
    "nsga3": Abilities(False, True, True, _GENETIC),
    "eps_moea": Abilities(True, True, True, f"{_GENETIC} epsilons"),
    "gde3": Abilities(True, True, True, "differential_weight crossover_rate"),
    "spea2": Abilities(False, True, True, _GENETIC),
    "smpso": Abilities(False, True, True, "mutation"),
    "ibea": Abilities(False, True, False, _GENETIC),
}
Epsilon = Annotated[float, Field(gt=0)]


class _ThreadRandom(threading.local):
    """Stands in for the module `random`, and is that module to a thread that has put no generator in it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(random, name)


_RANDOM, _LENDING = _ThreadRandom(), threading.Lock()
_borrowers: list[random.Random] = []


def _swap(old: object, new: object) -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("platypus.") and vars(module).get("random") is old:
            vars(module)["random"] = new


@contextlib.contextmanager
def _own_generator(seed: int) -> Iterator[None]:
    """Platypus draws from the process's generator. Lend it a private one, in this thread alone."""
    private, outer = random.Random(seed), dict(vars(_RANDOM))
    with _LENDING:
        _borrowers.append(private)
        _swap(random, _RANDOM)
    try:
        vars(_RANDOM).update({name: getattr(private, name) for name in random.__all__ if hasattr(private, name)})
        yield
    finally:
        vars(_RANDOM).clear()
        vars(_RANDOM).update(outer)
        with _LENDING:
            _borrowers.remove(private)
            if not _borrowers:
                _swap(_RANDOM, random)


def _ibea_fitness(platypus: Any) -> Any:
    class Fitness(platypus.HypervolumeFitnessEvaluator):
        """Platypus's own raises if an objective is the same throughout a generation, or a candidate failed."""

        def evaluate(self, solutions: list[Any]) -> None:
            values = np.array([solution.objectives[:] for solution in solutions])
            worked = np.array([solution.constraint_violation == 0 for solution in solutions])
            scaled = np.full(values.shape, (1 + self.rho) / 2)  # the failed are behind all others
            if worked.any():
                width = np.ptp(values[worked], axis=0)
                width[width < sys.float_info.epsilon] = np.inf
                scaled[worked] = (values[worked] - values[worked].min(axis=0)) / width
            for solution, row in zip(solutions, scaled.tolist()):
                solution.normalized_objectives = row
            self.fitcomp = [[self.calculate_indicator(a, b) for b in solutions] for a in solutions]
            self.max_fitness = max(abs(value) for row in self.fitcomp for value in row) or 1.0
            for i, solution in enumerate(solutions):
                others = (row[i] for j, row in enumerate(self.fitcomp) if j != i)
                solution.fitness = sum(math.exp(-value / self.max_fitness / self.kappa) for value in others)

    return Fitness()


class _Boxes(Cube):
    """Objectives counted in their epsilons from 0, so that a box is 1 wide whatever the first generation was."""

    def __init__(self, problem: fb.Problem, epsilons: np.ndarray) -> None:
        super().__init__(problem)
        self._scale = np.zeros(len(epsilons)), epsilons


class Platypus(Evolutionary):
    """An evolutionary search by Platypus.

    nsga3, spea2, smpso and ibea need several objectives, and ibea takes no constraints. eps_moea is
    steady-state: it scores two candidates at a time, and so runs far more slowly. `auto` is nsga2 here.
    """

    source: ClassVar[str] = "Platypus"
    algorithm: Literal["nsga2", "eps_nsga2", "nsga3", "eps_moea", "gde3", "spea2", "smpso", "ibea", "auto"] = "nsga2"
    """See above."""
    epsilons: Epsilon | list[Epsilon] | dict[str, Any] = 0.02
    """The resolution at which eps_nsga2 and eps_moea search. A number or a list is a share of each objective's range
    in the first generation. By name they are absolute, each in its objective's unit or as a quantity, like
    `{shortfall: 0.5, peak: 1000 cfs}`."""

    @field_validator("epsilons", mode="before")
    @classmethod
    def _units_by_name(cls, given: Any) -> Any:
        if any(isinstance(item, str) and " " in item for item in (given if isinstance(given, list) else [given])):
            raise ValueError("A number or a list is a share of the range. Give quantities by name: {peak: 1000 cfs}.")
        return given

    @property
    def _name(self) -> str:
        return "nsga2" if self.algorithm == "auto" else self.algorithm

    def check(self, problem: fb.Problem) -> None:
        self.refuse_unless_able(problem, self._name, ALGORITHMS)
        if isinstance(self.epsilons, list) and len(self.epsilons) != problem.objectives:
            raise self.problem(f"Give one epsilon, or one for each of the {problem.objectives} objectives.", "epsilons")
        self._absolute_epsilons(problem)

    def _absolute_epsilons(self, problem: fb.Problem) -> np.ndarray | None:
        if not isinstance(self.epsilons, dict):
            return None
        sizes = {}
        for name, given in self.epsilons.items():
            if name not in problem.names:
                advice = fb.suggest(name, problem.names)
                raise self.problem(f"There is no objective '{name}' with a `goal`. {advice}", "epsilons", name)
            try:
                sizes[name] = problem.difference(name, given)
            except fb.InputError as error:
                raise self.problem(str(error), "epsilons", name) from None
            if sizes[name] <= 0:
                raise self.problem("An epsilon must be above 0. Give the least change that matters.", "epsilons", name)
        if missing := [name for name in problem.names if name not in sizes]:
            raise self.problem(f"'{missing[0]}' has no epsilon. Give one for every objective.", "epsilons")
        return np.array([sizes[name] for name in problem.names])

    def search(self, problem: fb.Problem) -> None:
        import platypus

        epsilons = self._absolute_epsilons(problem) if self.algorithm.startswith("eps_") else None
        cube = Cube(problem) if epsilons is None else _Boxes(problem, epsilons)
        if epsilons is not None:  # a bare number is in the unit of the scores, which the report may convert
            sizes = zip(problem.names, epsilons, problem.units)
            problem.note(f"The epsilons are: {', '.join(f'{n} by {e:g} {unit}'.strip() for n, e, unit in sizes)}.")
        task = platypus.Problem(cube.size, problem.objectives, int(self.algorithm != "ibea"))
        task.types[:] = platypus.Real(0, 1)
        task.constraints[:] = "<=0"

        class Batches(platypus.Evaluator):
            def evaluate_all(self, jobs: list[Any], **_options: Any) -> list[Any]:
                if jobs:
                    for job, objectives, violation in zip(
                        jobs, *cube.score(np.array([j.solution.variables[:] for j in jobs]))
                    ):
                        solution = job.solution
                        solution.objectives[:], solution.constraint_violation = (
                            objectives.tolist(),
                            float(violation),
                        )
                        solution.constraints[:] = [float(violation)] * task.nconstrs
                        solution.feasible, solution.evaluated = violation == 0, True
                return jobs

        starts = [platypus.Solution(task) for _ in cube.starts(self.population - max(self.population // 10, 1))]
        for solution, point in zip(starts, cube.starts(len(starts))):
            solution.variables[:] = point.tolist()
        with _own_generator(problem.seed):
            algorithm = self._algorithm(
                platypus, task, generator=platypus.InjectedPopulation(starts), evaluator=Batches()
            )
            algorithm.run(100 * problem.evaluations)  # it counts unchanged children too; Forebay ends the search

    def _algorithm(self, platypus: Any, task: Any, **common: Any) -> Any:
        size, name = self.population, self._name
        rate = 1 / task.nvars if self.mutation.probability is None else self.mutation.probability
        mutation = platypus.PM(float(rate), self.mutation.eta)
        if name == "smpso":
            return platypus.SMPSO(task, size, size, mutate=mutation, **common)
        if name == "gde3":
            variator = platypus.DifferentialEvolution(self.crossover_rate, self.differential_weight)
            return platypus.GDE3(task, size, variator=variator, **common)
        common["variator"] = platypus.GAOperator(platypus.SBX(self.crossover.probability, self.crossover.eta), mutation)
        if name == "nsga3":
            return platypus.NSGAIII(task, lattice_divisions(task.nobjs, size), **common)
        if name == "ibea":
            common["fitness_evaluator"] = _ibea_fitness(platypus)
        if name.startswith("eps_"):
            sizes = 1.0 if isinstance(self.epsilons, dict) else self.epsilons
            common["epsilons"] = np.broadcast_to(sizes, task.nobjs).tolist()
        title = {
            "nsga2": "NSGAII",
            "eps_nsga2": "EpsNSGAII",
            "eps_moea": "EpsMOEA",
            "spea2": "SPEA2",
            "ibea": "IBEA",
        }[name]
        return getattr(platypus, title)(task, population_size=size, **common)
