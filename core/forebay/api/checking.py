"""From a study's text to its models, with every problem reported at once."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from forebay.api.members import Members
from forebay.components.optimizer import Optimizer
from forebay.components.program import LinearModel
from forebay.errors import InputError
from forebay.model.model import Model
from forebay.registry import Registry
from forebay.runs.display import infer_units
from forebay.runs.info import RunInfo
from forebay.runs.members import likeness
from forebay.runs.outcome import Heading, describe
from forebay.runs.provenance import input_hashes
from forebay.search.choose import check_choice
from forebay.search.task import Task
from forebay.study.checker import Checked, Checker
from forebay.study.document import Document, plain
from forebay.study.sections import FORMAT, Choice, Ensemble, Outline


@dataclass(frozen=True)
class Origin:
    """Where a study came from."""

    document: Document
    registry: Registry
    folders: Sequence[Path]  # in which to look for its files
    label: str
    scenarios: Sequence[str]


@dataclass(frozen=True)
class CheckedStudy:
    origin: Origin
    heading: Heading
    task: Task
    units: dict[str, str]  # to show results in

    def content(self) -> dict[str, Any]:
        """The study with its overrides applied. Scenarios are kept only where members may name them."""
        keep = self.task.ensemble is not None and not isinstance(self.task.ensemble.members, int)
        spent = ["with_data", *["scenarios"] * (not keep)]
        return plain({key: value for key, value in self.origin.document.content.items() if key not in spent})

    def begin(self, kind: Literal["simulate", "optimize"]) -> RunInfo:
        """What is known of a run before it starts."""
        info = describe(kind, self.heading, self.task.model, self.origin.registry)
        return info.but(
            inputs=input_hashes(self.content(), self.task.models),
            likeness=likeness(self.task.models, self.task.ensemble),
            units=self.units,
        )


def check(origin: Origin) -> CheckedStudy:
    checker = Checker(origin.document, origin.registry)
    written = origin.document.content.get("format", FORMAT)
    if written not in (FORMAT, str(FORMAT)):
        checker.report(("format",), f"This Forebay reads format {FORMAT}, not {written!r}. Correct it, or upgrade.")
        checker.finish()
    with checker.catching(()):
        given = origin.document.given
        outline = checker.validate(Outline, given, ())
        optimizer, ensemble = (
            _section(checker, Optimizer, given, "optimizer"),
            _section(checker, Ensemble, given, "ensemble"),
        )
        choice = _section(checker, Choice, given, "choose") or Choice()
        models = Members(checker, origin.folders, ensemble).models()
        task = Task(models, ensemble, optimizer, choice, functools.partial(_linear, models))
        for text in origin.registry.notes:
            task.model.remarks.note("note", text)
        if not checker.problems:
            with checker.catching(("choose",)):
                for doubt in check_choice(choice, task.model.figures):
                    task.model.remarks.note("warning", doubt)
            with checker.catching(("optimizer",)):
                task.check()
            with checker.catching(("units",)):
                units = infer_units(given, task.model)
    checker.finish()
    return CheckedStudy(
        origin, Heading(outline.title or origin.label, outline.description, origin.scenarios), task, units
    )


def _section(checker: Checker, kind: type[Checked], given: Mapping[str, Any], key: str) -> Checked | None:
    """An optional section, or None if it is absent or wrong."""
    with checker.catching((key,)):
        return checker.validate(kind, given[key], (key,)) if key in given else None
    return None


def _linear(models: Sequence[Model]) -> LinearModel:
    from forebay.linear.assembly import Programs  # SciPy is slow to import

    if len(models) > 1:
        raise InputError("A linear program cannot score an ensemble. Use `type: pymoo`, or one member.")
    if models[0].coupled:
        raise InputError("A linear program cannot see inside an external program. Use `type: surrogate`.")
    return Programs(models[0])
