"""pymoo's CMA-ES, kept away from the process's random generator."""

from typing import Any

import numpy as np
from cma import evolution_strategy
from cma.sigma_adaptation import CMAAdaptSigmaTPA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES


class PrivateCMAES(CMAES):
    """It draws the very numbers that cma would after seeding NumPy, so the logs of such searches replay."""

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        private = np.random.RandomState(self.options["seed"] % 2**32)
        self.options |= {"seed": np.nan, "randn": private.randn}  # NaN is cma's "seed nothing"

        class TwoPoint(CMAAdaptSigmaTPA):
            def check_consistency(self, es: Any) -> None:
                """cma's own only warns, about two variables that it picks with the process's generator."""
                if es.countiter > 3:
                    private.randint(0, es.N, 2)

        if problem.n_var >= getattr(evolution_strategy, "TPA_dimension", 300):
            self.options["AdaptSigma"] = TwoPoint

    def _advance(self, infills: Any = None, **_kwargs: Any) -> None:
        """pymoo's own takes Ctrl-C for the end of the search."""
        scores = infills.get("f").tolist()
        try:
            self.next_X = self.es.send(scores if self.send_array_to_yield else scores[0])
        except Exception:  # cma has converged, or can go no further
            self.termination.force_termination = True
