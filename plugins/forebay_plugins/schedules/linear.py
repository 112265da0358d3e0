"""The optimizer for schedules, as a study file sets it."""

from typing import ClassVar

from pydantic import Field

import forebay as fb

_SLOW_FROM = 400_000


class Linear(fb.Optimizer):
    """Linear programs on HiGHS, for studies whose variables are the flows that outlets request, or targets.

    Limits, spill, tables and on/off outlets are written exactly, with integers where they are needed. Curves, such
    as power or a weir's flow, are followed by polylines that are drawn again about each better schedule. Every
    answer is simulated, and only that score counts. With several objectives, the first is optimized with the
    others held to a grid of limits (epsilon constraints). The summary says what was proved.
    """

    source: ClassVar[str] = "HiGHS, through highspy"

    iterations: int = Field(default=30, ge=1)
    """The most steps downhill from one schedule."""
    tolerance: float = Field(default=1e-5, gt=0)
    """Stop once a program promises less than this share of the objective."""
    points: int = Field(default=12, ge=2, le=1000)
    """About how many points of a front to find."""
    most_integers: int = Field(default=400, ge=0)
    """With more open choices than this, they are settled one way and not searched."""

    def check(self, problem: fb.Problem) -> None:
        try:
            program = problem.linear().around(problem.starts[0], 1.0)
        except fb.InputError as error:
            raise self.problem(str(error), "type") from None
        if (points := sum(line.x.size for line in program.polylines)) > _SLOW_FROM:
            problem.note(
                f"The study's curves take {points:,} points to follow, so one linear program may take a quarter of "
                "an hour or more. Use a longer step or a shorter run."
            )

    def search(self, problem: fb.Problem) -> None:
        from forebay_plugins.schedules import front  # SciPy and HiGHS are slow to import

        front.search(problem, front.Effort(self.iterations, self.tolerance, self.most_integers), self.points)
