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

_GREEDY = {"variant": "rand-to-best/1/bin", "differential_weight": 0.6}  # DE's settings, where `auto` picks it


class Pymoo(Evolutionary):
    """An evolutionary search by pymoo.

    For several objectives: nsga2, nsga3, sms_emoa, rvea and moead. For one: nsga2, ga, de, pso and cmaes.
    moead and cmaes take no constraints. `portfolio` takes anything: in the manner of GODLIKE, it deals one
    population out to GA, DE and PSO afresh in each generation, and keeps the best by NSGA-II's ranking.

    `auto` picks de for one objective, with the variant rand-to-best/1/bin and a weight of 0.6 unless they are set,
    portfolio for two or three, and nsga3 for more. A note on the run says which.
    """

    source: ClassVar[str] = "pymoo; the portfolio after Ritter et al. (2020); DE's variants after Sharma (2019)"
    algorithm: Literal[
        "nsga2", "nsga3", "sms_emoa", "rvea", "moead", "ga", "de", "pso", "cmaes", "portfolio", "auto"
    ] = "nsga2"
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
        if self.algorithm == "auto":
            self._picked(problem).check(problem)
            return
        self.refuse_unless_able(problem, self.algorithm, ALGORITHMS)
        if self.algorithm in ("nsga3", "rvea", "moead") and self.population < problem.objectives:
            raise self.problem("The population must be at least the number of objectives. Raise it.", "population")

    def search(self, problem: fb.Problem) -> None:
        from forebay_plugins.optimizers import pymoo_parts  # pymoo is slow to import

        settings = self
        if self.algorithm == "auto":
            settings = self._picked(problem)
            problem.note(settings._as_pick(problem.objectives))
        pymoo_parts.run(settings, Cube(problem))

    def _picked(self, problem: fb.Problem) -> "Pymoo":
        """What `auto` stands for. Logs replay by it, so it must not change, nor depend on a budget that may grow."""
        if problem.objectives == 1:
            defaults = {key: value for key, value in _GREEDY.items() if key not in self.model_fields_set}
            return self.model_copy(update={"algorithm": "de", **defaults})
        directed = 4 <= problem.objectives <= self.population  # NSGA-III needs a member for each direction
        return self.model_copy(update={"algorithm": "nsga3" if directed else "portfolio"})

    def _as_pick(self, objectives: int) -> str:
        goals = "one objective" if objectives == 1 else f"{objectives} objectives"
        how = f", with `variant: {self.variant}` and `differential_weight: {self.differential_weight:g}`"
        return f"For {goals}, `algorithm: auto` picks {self.algorithm}{how if self.algorithm == 'de' else ''}."
