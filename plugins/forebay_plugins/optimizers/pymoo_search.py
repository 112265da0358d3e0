"""pymoo's algorithms, as a study file sets them."""

from typing import ClassVar, Literal

from pydantic import Field

import forebay as fb
from forebay_plugins.optimizers.cube import Abilities, Cube, Evolutionary

_GENETIC = "crossover mutation offspring"
_DIFFERENTIAL = "variant differential_weight crossover_rate"
_SWARM = "inertia cognitive social"
ALGORITHMS = {
    "nsga2": Abilities(True, True, True, _GENETIC),
    "nsga3": Abilities(False, True, True, _GENETIC),
    "sms_emoa": Abilities(False, True, True, _GENETIC),
    "rvea": Abilities(False, True, True, _GENETIC),
    "moead": Abilities(False, True, False, "crossover mutation neighbours"),
    "ga": Abilities(True, False, True, _GENETIC),
    "de": Abilities(True, False, True, _DIFFERENTIAL),
    "pso": Abilities(True, False, True, _SWARM),
    "cmaes": Abilities(True, False, False, "sigma"),
    "portfolio": Abilities(True, True, True, f"crossover mutation {_DIFFERENTIAL} {_SWARM}"),
}


class Pymoo(Evolutionary):
    """An evolutionary search by pymoo.

    For several objectives: nsga2, nsga3, sms_emoa, rvea and moead. For one: nsga2, ga, de, pso and cmaes.
    moead and cmaes take no constraints. `portfolio` takes anything: in the manner of GODLIKE, it deals one
    population out to GA, DE and PSO afresh in each generation, and keeps the best by NSGA-II's ranking.
    """

    source: ClassVar[str] = "pymoo; the portfolio after Ritter et al. (2020); DE's variants after Sharma (2019)"
    algorithm: Literal["nsga2", "nsga3", "sms_emoa", "rvea", "moead", "ga", "de", "pso", "cmaes", "portfolio"] = "nsga2"
    """See above."""
    offspring: int | None = Field(default=None, ge=2)
    """How many children a generation has. By default, the population."""
    variant: str = Field(default="rand/1/bin", pattern=r"^(rand/[12]|best/[12]|rand-to-best/1)/(bin|exp)$")
    """Of DE: rand/1, rand/2, best/1, best/2 or rand-to-best/1, and then /bin or /exp."""
    inertia: float = Field(default=0.7, ge=0)
    """Of a particle."""
    cognitive: float = Field(default=1.5, ge=0)
    """A particle's pull towards its own best."""
    social: float = Field(default=1.5, ge=0)
    """A particle's pull towards the swarm's best."""
    sigma: float = Field(default=0.2, gt=0, le=1)
    """CMA-ES's first step, as a share of each variable's range."""
    neighbours: int = Field(default=20, ge=2)
    """The size of a neighbourhood in MOEA/D."""

    def check(self, problem: fb.Problem) -> None:
        self.refuse_unless_able(problem, self.algorithm, ALGORITHMS)
        if self.algorithm in ("nsga3", "rvea", "moead") and self.population < problem.objectives:
            raise self.problem("The population must be at least the number of objectives. Raise it.", "population")

    def search(self, problem: fb.Problem) -> None:
        from forebay_plugins.optimizers import pymoo_parts  # pymoo is slow to import

        pymoo_parts.run(self, Cube(problem))
