"""A study as an optimizer sees it."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.components.optimizer import Optimizer, Problem
from forebay.errors import InputError

if TYPE_CHECKING:
    from forebay.study.study import Study


def problem_of(study: Study, **changes: Any) -> Problem:
    model = study._model

    def linear() -> Any:
        from forebay.linear.assembly import Programs

        if len(study._models) > 1:
            raise InputError("A linear program cannot score an ensemble. Use `type: pymoo`, or one member.")
        return Programs(model)

    problem = Problem(
        lower=model.candidate("lower"),
        upper=model.candidate("upper"),
        objectives=sum(bool(figure.sign) for figure in model.figures),
        constraints=sum(len(figure.limits) for figure in model.figures),
        seed=model.seed,
        evaluations=0,
        starts=model.candidate("value")[None],
        score=_not_yet,
        linear=linear,
        note=lambda text: model.note("note", text),
    )
    return dataclasses.replace(problem, **changes)


def _not_yet(_candidates: np.ndarray) -> Any:
    raise RuntimeError("An optimizer's `check` cannot score candidates.")


def check_optimizer(study: Study) -> None:
    """Ask the optimizer, and any that it starts from, whether it can take the study."""
    problem = problem_of(study)
    optimizer: Any = study._optimizer
    while isinstance(optimizer, Optimizer) and problem.objectives and len(problem.lower):
        optimizer.check(dataclasses.replace(problem, evaluations=optimizer.evaluations))
        optimizer = optimizer.start_from
