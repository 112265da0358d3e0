"""Forebay's quicker parts must propose what pymoo's own would, or the logs of earlier runs would not replay."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

import forebay as fb
from forebay_plugins.optimizers import pymoo_parts
from forebay_plugins.optimizers.cube import Cube
from forebay_plugins.optimizers.pymoo_search import Pymoo


class Spares(Mating):
    def _do(self, problem, pop, n_offsprings, **kwargs):
        return super()._do(problem, pop, n_offsprings + 16, **kwargs)


class Trials(pymoo_parts._Differential):
    def do(self, *args, **kwargs):
        return Population.new(X=super().do(*args, **kwargs).get("X"))


def proposals(objectives, seed):
    """Scores come in coarse steps, so that ties in violation, in dominance and in crowding are common."""
    batches = []

    def score(points):
        batches.append(points.copy())
        distances = np.column_stack([((points - centre) ** 2).sum(axis=1) for centre in np.linspace(0, 1, objectives)])
        return fb.Scores(distances.round(1), np.c_[(points[:, 0] < 0.6) * points[:, 1].round(1), 0 * points[:, 0]])

    bounds = np.zeros(3), np.ones(3)
    return Cube(fb.Problem(*bounds, objectives, 1, seed, 1, np.full((2, 3), 0.5), score, None, None)), batches


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("name", "cls", "objectives"),
    [("nsga2", NSGA2, 1), ("nsga2", NSGA2, 3), ("sms_emoa", SMSEMOA, 2), ("ga", GA, 1), ("de", DE, 1)],
)
def test_the_candidates_are_pymoos_own(name, cls, objectives, seed):
    settings = Pymoo(algorithm=name, population=21)
    (cube, ours), (twin, theirs) = proposals(objectives, seed), proposals(objectives, seed)
    first = twin.first_population(21)
    if name == "de":
        plain = DE(21, sampling=first, variant=Trials(settings))
    else:
        plain = cls(21, sampling=first)
        operators = SBX(prob=0.9, eta=15), PM(prob=1.0, eta=20)
        plain.mating = Spares(plain.mating.selection, *operators, eliminate_duplicates=plain.eliminate_duplicates)
    for algorithm, each in ((pymoo_parts._algorithm(settings, cube), cube), (plain, twin)):
        algorithm.setup(pymoo_parts._Batches(each, constrained=True), termination=("n_gen", 99), seed=seed)
        for _ in range(12):
            algorithm.next()
    assert len(ours) == 12 and np.array_equal(np.vstack(ours), np.vstack(theirs))
