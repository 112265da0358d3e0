"""From a study's text to its models, with every problem reported at once."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from forebay.components.optimizer import Optimizer
from forebay.components.program import LinearModel
from forebay.data.sources import Sources
from forebay.data.zones import likeliest
from forebay.errors import InputError, StudyError
from forebay.model.assembly import assemble
from forebay.model.model import Model
from forebay.registry import Registry
from forebay.runs.info import RunInfo
from forebay.runs.outcome import Heading, describe
from forebay.runs.provenance import input_hashes
from forebay.search.choose import check_choice
from forebay.search.task import Task
from forebay.study.checker import Checked, Checker
from forebay.study.document import Document, plain
from forebay.study.sections import FORMAT, Choice, Ensemble, Outline, Time

MOST_MEMBERS = 10_000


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

    def content(self) -> dict[str, Any]:
        """The study with its overrides applied. Scenarios are kept only where members may name them."""
        keep = self.task.ensemble is not None and not isinstance(self.task.ensemble.members, int)
        spent = ["with_data", *["scenarios"] * (not keep)]
        return plain({key: value for key, value in self.origin.document.content.items() if key not in spent})

    def begin(self, kind: Literal["simulate", "optimize"]) -> RunInfo:
        """What is known of a run before it starts."""
        info = describe(kind, self.heading, self.task.model, self.origin.registry)
        return info.but(inputs=input_hashes(self.content(), self.task.models))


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
        models = _members(origin, checker, ensemble)
        task = Task(models, ensemble, optimizer, choice, functools.partial(_linear, models))
        for text in origin.registry.notes:
            task.model.remarks.note("note", text)
        if not checker.problems:
            with checker.catching(("choose",)):
                for doubt in check_choice(choice, task.model.figures):
                    task.model.remarks.note("warning", doubt)
            with checker.catching(("optimizer",)):
                task.check()
    checker.finish()
    return CheckedStudy(origin, Heading(outline.title or origin.label, outline.description, origin.scenarios), task)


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


def _members(origin: Origin, checker: Checker, ensemble: Ensemble | None) -> list[Model]:
    opened: dict[Any, Any] = {}
    if ensemble is None:
        return [_model(origin, checker, opened, None, 0)]
    members = ensemble.members
    count = members if isinstance(members, int) else len(members)
    if not 1 <= count <= MOST_MEMBERS:
        raise ensemble.problem(f"An ensemble has from 1 to {MOST_MEMBERS:,} members. Change it.", "members")
    models: list[Model] = []
    for i in range(count):
        document, at = origin.document, ("ensemble", "members", i)
        if not isinstance(members, int):
            change = members[i]
            places = {keys[3:]: place for keys, place in document.places.items() if keys[:3] == at}
            document = document.with_scenario(change) if isinstance(change, str) else document.merged(change, places)
        own = Checker(document, origin.registry)
        own.problems = checker.problems
        models.append(_model(origin, own, opened, ensemble, i))
        if checker.problems:
            raise StudyError(checker.problems)
        if _shape(models[-1]) != _shape(models[0]):
            raise InputError("Members must share their variables and objectives. Vary only the data or time.", at)
    remarks = models[0].remarks
    if count > 1 and isinstance(members, int) and not any(note.kind == "synthetic" for note in remarks.notes):
        remarks.note("warning", "No data are synthetic, so the ensemble's members differ at most in their noise.")
    return models


def _model(origin: Origin, checker: Checker, opened: dict[Any, Any], ensemble: Ensemble | None, member: int) -> Model:
    outline = checker.validate(Outline, checker.document.given, ())
    settings = checker.validate(Time, outline.time, ("time",))
    time, earlier = settings.timeline(), len(checker.problems)

    def in_zone(zone: int | None) -> Model:
        return assemble(outline, time, checker, Sources(checker, origin.folders, opened, zone), ensemble, member)

    model = in_zone(settings.utc_offset())
    if settings.zone is None and len(seen := model.data.sources.clock.seen) > 1:  # which shows once files are read
        del checker.problems[earlier:]
        model = in_zone(likeliest(seen))
        model.remarks.note("warning", assumption := model.data.sources.clock.assumption())
        if len(checker.problems) > earlier:
            checker.report(("time",), assumption)
    return model


def _shape(model: Model) -> object:
    variables = [(v.name, v.unit, len(v.value)) for v in model.variables.values()]
    return variables, [(f.name, f.unit, f.sign, f.limits) for f in model.figures]
