"""Assembling pymoo's algorithms, with the few parts that Forebay supplies itself."""

from __future__ import annotations

import importlib
import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import FitnessSurvival
from pymoo.config import Config
from pymoo.core.infill import InfillCriterion
from pymoo.core.problem import Problem
from pymoo.operators.crossover.binx import mut_binomial
from pymoo.operators.crossover.expx import mut_exp
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.selection.tournament import TournamentSelection

from forebay_plugins.optimizers.cube import Cube, lattice_divisions
from forebay_plugins.optimizers.pymoo_mating import Breeding, by_violation, tournament
from forebay_plugins.optimizers.pymoo_members import Members, with_members

if TYPE_CHECKING:
    from forebay_plugins.optimizers.pymoo_search import Pymoo

Config.warnings["not_compiled"] = False
_CLASSES = {
    "nsga2": "moo.nsga2.NSGA2",
    "portfolio": "moo.nsga2.NSGA2",
    "nsga3": "moo.nsga3.NSGA3",
    "sms_emoa": "moo.sms.SMSEMOA",
    "rvea": "moo.rvea.RVEA",
    "moead": "moo.moead.ParallelMOEAD",
    "ga": "soo.nonconvex.ga.GA",
    "pso": "soo.nonconvex.pso.PSO",
}


class _Batches(Problem):
    def __init__(self, cube: Cube, constrained: bool) -> None:
        super().__init__(n_var=cube.size, n_obj=cube.problem.objectives, n_ieq_constr=int(constrained), xl=0.0, xu=1.0)
        self.cube = cube

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_args: Any, **_kwargs: Any) -> None:
        out["F"], violation = self.cube.score(x)
        if self.n_ieq_constr:
            out["G"] = violation[:, None]


def _leaders(pop: Any, count: int, random: np.random.Generator) -> np.ndarray:
    """Points drawn from the first front, or while nothing is feasible, the least infeasible."""
    order = np.column_stack(pop.get("CV", "rank"))
    best = order[np.lexsort(order.T[::-1])[0]]
    return pop.get("X")[random.choice(np.flatnonzero((order == best).all(axis=1)), count)]


class _Differential(InfillCriterion):
    """Differential evolution's trial points. pymoo's own lacks rand-to-best, and adds a mutation."""

    def __init__(self, settings: Pymoo) -> None:
        super().__init__()
        self._settings = settings

    def do(self, problem: Any, pop: Any, n_offsprings: int, random_state: Any = None, **_kwargs: Any) -> Any:
        return Members.at(self.trials(pop, np.arange(len(pop)), random_state))

    def trials(self, pop: Any, targets: np.ndarray, random: np.random.Generator) -> np.ndarray:
        base, differences, crossing = self._settings.variant.split("/")
        points, weight = pop.get("X"), self._settings.differential_weight
        own = points[targets]
        others = np.zeros((len(targets), 5), int)
        while (clash := (np.diff(np.sort(others, axis=1), axis=1) == 0).any(axis=1)).any():
            others[clash] = random.integers(len(pop) - 1, size=(clash.sum(), 5))
        a, b, c, d, e = points[(targets[:, None] + 1 + others) % len(pop)].swapaxes(0, 1)
        best = _leaders(pop, len(own), random)
        donors = {"rand": e, "best": best, "rand-to-best": own + weight * (best - own)}[base]
        donors = donors + weight * (a - b + (c - d if differences == "2" else 0))
        cross = mut_binomial if crossing == "bin" else mut_exp
        taken = cross(*own.shape, np.full(len(own), self._settings.crossover_rate), random_state=random)
        return np.where(taken, np.clip(donors, 0, 1), own)


class _DifferentialEvolution(DE):
    def _advance(self, infills: Any = None, **_kwargs: Any) -> None:
        """A new point replaces its target if it is better. pymoo's own finds the new ones by comparing every pair."""
        pop: Members = self.pop
        (miss, score), (old_miss, old_score) = infills.get("cv", "f"), pop.get("cv", "f")
        better = np.where((miss == 0) & (old_miss == 0), score < old_score, miss < old_miss)
        better &= infills.unlike({*pop.keys()})
        pop[better] = infills[better]
        FitnessSurvival().do(self.problem, pop)  # which ranks them


class _Portfolio(InfillCriterion):
    """GA, DE and PSO each breed from a random third of one population."""

    def __init__(self, settings: Pymoo, genetic: Any) -> None:
        super().__init__()
        self._settings, self._genetic, self._differential = settings, genetic, _Differential(settings)

    def do(self, problem: Any, pop: Any, n_offsprings: int, random_state: Any = None, **kwargs: Any) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import pso_equation

        bred, differenced, flown = np.array_split(random_state.permutation(len(pop)), 3)
        children = self._genetic.do(problem, pop[bred], len(bred), random_state=random_state, **kwargs)
        trials = self._differential.trials(pop, differenced, random_state)
        points, settings = pop[flown].get("X"), self._settings
        speeds = np.array([np.zeros(problem.n_var) if member.V is None else member.V for member in pop[flown]])
        # Only survivors fly on, so a particle has no memory: the cognitive pull is to a second leader.
        first, second = (_leaders(pop, len(flown), random_state) for _ in range(2))
        moved, speeds = pso_equation(
            points, first, second, speeds, np.full(problem.n_var, 0.2),
            settings.inertia, settings.cognitive, settings.social, random_state=random_state,
        )  # fmt: skip
        particles = Members.at(np.clip(moved, 0, 1))
        particles.set(V=[speed.copy() for speed in speeds])
        return Members.joined(children, Members.at(trials), particles)


def _directions(objectives: int, population: int) -> np.ndarray:
    from pymoo.util.ref_dirs import get_reference_directions

    return get_reference_directions("das-dennis", objectives, n_partitions=lattice_divisions(objectives, population))


def _selection(algorithm: str) -> Any:
    if algorithm == "rvea":
        return RandomSelection()
    crowded = algorithm in ("nsga2", "portfolio")
    return TournamentSelection(by_violation if algorithm == "nsga3" else tournament(crowded))


def _algorithm(settings: Pymoo, cube: Cube) -> Any:
    name, size = settings.algorithm, settings.population
    if name == "cmaes":
        from forebay_plugins.optimizers.pymoo_cmaes import PrivateCMAES  # cma is slow to import

        return PrivateCMAES(x0=cube.starts(1)[0], sigma=settings.sigma, pop_size=size, normalize=False)
    if name == "de":
        first = Members.at(cube.first_population(size))
        return with_members(_DifferentialEvolution, pop_size=size, sampling=first, variant=_Differential(settings))
    module, _, title = _CLASSES[name].rpartition(".")
    cls = getattr(importlib.import_module(f"pymoo.algorithms.{module}"), title)
    operators = {
        "crossover": SBX(prob=settings.crossover.probability, eta=settings.crossover.eta),
        "mutation": PM(prob=1.0, prob_var=settings.mutation.probability, eta=settings.mutation.eta),
    }
    if name == "moead":
        directions = _directions(cube.problem.objectives, size)
        sampling = cube.first_population(len(directions))
        return cls(directions, sampling=sampling, n_neighbors=settings.neighbours, **operators)
    points = cube.first_population(size)
    if name == "pso":
        pulls = {"w": settings.inertia, "c1": settings.cognitive, "c2": settings.social}
        return cls(pop_size=size, sampling=points, adaptive=False, **pulls)
    first = Members.at(points)
    extra = {"ref_dirs": _directions(cube.problem.objectives, size)} if name in ("nsga3", "rvea") else {}
    mating = Breeding(_selection(name), **operators)
    return with_members(
        cls,
        pop_size=size,
        n_offsprings=settings.offspring,
        sampling=first[first.unlike(set())],
        mating=_Portfolio(settings, mating) if name == "portfolio" else mating,
        eliminate_duplicates=False,  # pymoo's way compares every pair
        **extra,
    )


def run(settings: Pymoo, cube: Cube) -> None:
    problem, algorithm = cube.problem, _algorithm(settings, cube)
    # Forebay ends the search. RVEA paces itself by this figure, so it must be near the true one.
    generations = math.ceil(problem.evaluations / (settings.offspring or settings.population)) + 2
    batches = _Batches(cube, constrained=settings.algorithm not in ("moead", "cmaes"))
    limit = ("n_gen", generations) if settings.algorithm == "rvea" else ("n_eval", 2 * problem.evaluations + 1000)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        algorithm.setup(batches, termination=limit, seed=problem.seed + 1)
        while algorithm.has_next():
            algorithm.next()
