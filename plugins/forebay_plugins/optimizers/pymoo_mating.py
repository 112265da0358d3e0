"""pymoo's tournaments and mating, on whole arrays. They draw the very numbers that pymoo's do, so logs replay."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.mating import Mating

from forebay_plugins.optimizers.pymoo_members import Members

_SPARES = 16  # children bred beyond the need, since a second round to replace duplicates costs as much as the first


def _lesser(values: np.ndarray) -> np.ndarray:
    """For each pair, 1 if the first dominates, -1 if the second does, and otherwise 0."""
    first, second = values.reshape(len(values), 2, -1).swapaxes(0, 1)
    return (first < second).any(axis=1).astype(int) - (second < first).any(axis=1)


def tournament(crowded: bool) -> Callable[..., np.ndarray]:
    """The lesser violation wins. Of two feasible members the dominant wins, then the less crowded if that counts."""

    def winners(pop: Members, pairs: np.ndarray, random_state: np.random.Generator, **_kwargs: Any) -> np.ndarray:
        violation = pop.get("CV")[pairs, 0]
        lead = _lesser(pop.get("F")[pairs])
        if crowded:
            lead = np.where(lead, lead, -_lesser(pop.get("crowding")[pairs]))
        lead = np.where(violation.any(axis=1), _lesser(violation), lead)
        side = (lead < 0).astype(int)
        side[lead == 0] = random_state.integers(2, size=np.count_nonzero(lead == 0))
        return pairs[np.arange(len(pairs)), side]

    return winners


def by_violation(pop: Members, pairs: np.ndarray, random_state: np.random.Generator, **_kwargs: Any) -> np.ndarray:
    """The lesser violation wins. pymoo 0.6.2's NSGA-III breaks a tie with an unseeded generator."""
    first, second = pop.get("CV")[pairs.T, 0]
    first_wins = np.where(first == second, random_state.random(len(pairs)) < 0.5, first < second)
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])


class Breeding(Mating):
    """Children unlike each other and their parents' generation."""

    def do(self, problem: Any, pop: Members, n_offsprings: int, random_state: Any = None, **_kwargs: Any) -> Members:
        points, seen, children = pop.get("X"), {*pop.keys()}, pop[:0]
        for _ in range(self.n_max_iterations):
            pairs = math.ceil((n_offsprings - len(children) + _SPARES) / 2)
            parents = self.selection.do(problem, pop, pairs, 2, to_pop=False, random_state=random_state)
            brood = Members.at(self._varied(problem, points[parents.T], random_state))
            children = Members.joined(children, brood[brood.unlike(seen)])
            if len(children) >= n_offsprings:
                break
        return children[:n_offsprings]

    def _varied(self, problem: Any, parents: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Two children of each pair of parents, crossed and then mutated."""
        crossed = random.random(parents.shape[1]) < self.crossover.prob.value
        if crossed.any():
            parents = np.where(crossed[:, None], self.crossover._do(problem, parents, random_state=random), parents)
        children = self.mutation._do(problem, parents.reshape(-1, problem.n_var), random_state=random)
        random.random(len(children))  # pymoo draws which children to mutate, though all are
        return children
