"""A search for costly evaluations, as a study file sets it."""

from typing import ClassVar

from pydantic import Field

import forebay as fb

_MOST_VALUES, _MOST_EVALUATIONS = 200, 5000


class Surrogate(fb.Optimizer):
    """A search for tens to hundreds of costly evaluations, such as runs of an external program.

    It fits radial basis functions to the scores so far, and evaluates where they promise most. It takes one or
    several objectives, and constraints, and steers away from candidates that failed.
    """

    source: ClassVar[str] = "SciPy's radial basis interpolator; candidates after Regis and Shoemaker (2013)"
    evaluations: int = Field(default=100, gt=0)
    """The most candidates to score."""
    batch: int = Field(default=4, gt=0, le=256)
    """How many candidates are proposed together, and so can run side by side."""
    initial: int | None = Field(default=None, gt=0, le=_MOST_EVALUATIONS)
    """How many are scored before the first fit. By default, the free values plus 2, from 8 to 24, in whole batches."""

    def check(self, problem: fb.Problem) -> None:
        if (free := int((problem.upper > problem.lower).sum())) > _MOST_VALUES:
            raise self.problem(
                f"The optimizer surrogate takes at most {_MOST_VALUES} free values, and the study has {free:,}. "
                "Use fewer, such as one a month, or use the optimizer pymoo or linear.",
                "type",
            )
        if self.evaluations > _MOST_EVALUATIONS:
            raise self.problem(
                f"The optimizer surrogate takes at most {_MOST_EVALUATIONS:,} evaluations. "
                "Lower the number, or use the optimizer pymoo if you can afford that many.",
                "evaluations",
            )

    def search(self, problem: fb.Problem) -> None:
        from forebay_plugins.optimizers.surrogate_search import Search  # SciPy is slow to import

        Search(problem).run(self.initial, self.batch)
