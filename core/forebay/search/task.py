"""What a search is given, and how an optimizer sees it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from forebay.components.optimizer import Optimizer, Problem
from forebay.components.program import LinearModel
from forebay.model.model import Model
from forebay.study.sections import Choice, Ensemble


@dataclasses.dataclass(frozen=True)
class Task:
    """A model for each member, and how to score, search and choose."""

    models: Sequence[Model]
    ensemble: Ensemble | None
    optimizer: Optimizer | None
    choice: Choice
    linear: Callable[[], LinearModel]

    @property
    def model(self) -> Model:
        """The first member's. All have the same variables and figures."""
        return self.models[0]

    def problem(self) -> Problem:
        """The problem as an optimizer's `check` sees it: with no budget, and nothing to score on."""
        model = self.model
        goals = [figure for figure in model.figures if figure.sign]
        return Problem(
            lower=model.variables.candidate("lower"),
            upper=model.variables.candidate("upper"),
            objectives=len(goals),
            constraints=sum(len(figure.limits) for figure in model.figures),
            seed=model.seed,
            evaluations=0,
            starts=model.variables.candidate("value")[None],
            score=_not_yet,
            linear=self.linear,
            note=lambda text: model.remarks.note("note", text),
            names=tuple(figure.name for figure in goals),
            units=tuple(figure.unit for figure in goals),
        )

    def optimizers(self) -> list[Optimizer]:
        """The optimizer, and then each that it starts from."""
        chain = [self.optimizer] if self.optimizer else []
        while chain and isinstance(chain[-1].start_from, Optimizer):
            chain.append(chain[-1].start_from)
        return chain

    def check(self) -> None:
        """Ask each optimizer whether it can take the study."""
        problem = self.problem()
        for optimizer in self.optimizers() if problem.objectives and len(problem.lower) else ():
            optimizer.check(dataclasses.replace(problem, evaluations=optimizer.evaluations))


def _not_yet(_candidates: np.ndarray) -> NoReturn:
    raise RuntimeError("An optimizer's `check` cannot score candidates.")
