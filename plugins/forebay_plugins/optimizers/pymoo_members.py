"""Light stand-ins for pymoo's individuals, whose upkeep would cost as much as simulating them."""

from collections.abc import MutableSet
from operator import attrgetter
from typing import Any, cast

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population


class Member(Individual):
    """Plain attributes in place of pymoo's properties. The names are pymoo's."""

    X = F = CV = FEAS = None
    rank = crowding = np.inf  # an infeasible member is given neither
    V = None  # a particle's speed
    evaluated = ()

    def __init__(self, point: np.ndarray) -> None:
        self.key = point.tobytes()
        self.X = point.copy()  # a view would keep its whole generation in memory

    set = object.__setattr__


class Members(Population):
    """A population that is read and written a column at a time."""

    @classmethod
    def at(cls, points: np.ndarray) -> "Members":
        return cast(Members, np.fromiter(map(Member, points), object, len(points)).view(cls))

    @classmethod
    def joined(cls, *parts: "Members") -> "Members":
        return cast(Members, np.concatenate(parts).view(cls))

    def unlike(self, seen: MutableSet[bytes]) -> np.ndarray:
        """A mask of the members whose points are met for the first time. They are added to `seen`."""
        new = np.zeros(len(self), bool)
        for i, key in enumerate(self.keys()):
            if key not in seen:
                new[i] = True
                seen.add(key)
        return new

    def keys(self) -> list[bytes]:
        return [member.key for member in self.tolist()]

    def get(self, *keys: str) -> Any:
        columns = tuple(np.array([*map(attrgetter(key), self.tolist())]) for key in keys)
        return columns if len(keys) > 1 else columns[0]

    def set(self, *pairs: Any, **columns: Any) -> None:
        members = self.tolist()
        for key, column in (*zip(pairs[::2], pairs[1::2]), *columns.items()):
            for member, value in zip(members, column if np.ndim(column) else [column] * len(members), strict=True):
                setattr(member, key, value)


class _Scorer(Evaluator):
    """Scores a generation, and works out its feasibility at once and not member by member."""

    def eval(self, problem: Any, pop: Members, **_kwargs: Any) -> Members:
        objectives, violation = problem.cube.score(pop.get("X"))
        pop.set(F=objectives, CV=violation[:, None], FEAS=violation[:, None] <= 0)
        self.n_eval += len(pop)
        return pop


class _Survival:
    """pymoo merges parents and children into a plain population. This hands them to its survival as `Members`."""

    def __init__(self, survival: Any) -> None:
        self._survival = survival

    def do(self, problem: Any, pop: Population, **kwargs: Any) -> Members:
        return self._survival.do(problem, pop.view(Members), **kwargs).view(Members)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._survival, name)


def with_members(algorithm: Any, **settings: Any) -> Any:
    """One of pymoo's genetic algorithms, set up for a population of `Members`."""

    class Lean(algorithm):
        def _set_optimum(self) -> None:
            """Forebay keeps the best itself."""

    made = Lean(evaluator=_Scorer(), **settings)
    made.survival = _Survival(made.survival)
    return made
