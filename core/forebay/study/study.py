"""A checked study, from a file or from Python."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from forebay.components.base import Component
from forebay.components.optimizer import Optimizer
from forebay.data.sources import Sources
from forebay.data.zones import likeliest
from forebay.errors import InputError, StudyError
from forebay.model.model import Model, Note
from forebay.registry import Plugins, Registry
from forebay.study.checker import Checker
from forebay.study.document import Document, plain
from forebay.study.sections import FORMAT, Choice, Ensemble, Outline, Time

PathLike = str | os.PathLike[str]
MOST_MEMBERS = 10_000


class Study:
    """A study with every problem ruled out. Making one raises `StudyError`, which lists them all.

    `source` is a study file, a folder with `study.yaml`, or the same contents as a dictionary.
    Overrides apply in this order: each `scenario`, then `overrides` by dotted key, then `seed`.
    `data` is a folder to search first for data files. `plugins` adds components: a dictionary of
    them by name, or a list of plugin modules.
    """

    def __init__(
        self,
        source: PathLike | Mapping[str, Any],
        *,
        scenario: str | Sequence[str] | None = None,
        overrides: Mapping[str, Any] | None = None,
        data: PathLike | None = None,
        seed: int | None = None,
        plugins: Plugins = (),
    ) -> None:
        self._registry = Registry(plugins)
        self._scenarios = [scenario] if isinstance(scenario, str) else list(scenario or ())
        if isinstance(source, Mapping):
            document, home, self._label = Document({"format": FORMAT, **plain(source)}, {}), Path(), "study"
        else:
            path = Path(source) / "study.yaml" if Path(source).is_dir() else Path(source)
            document, home = Document.from_file(path), path.parent
            self._label = path.resolve().parent.name if path.name == "study.yaml" else path.stem
        if data is not None and not Path(data).is_dir():
            raise InputError(f"There is no folder '{data}'. Give --data the folder that holds the data files.")
        self._folders = [home] if data is None else [Path(data), home]
        document = dataclasses.replace(document, keys_of=self._registry.keys_of)
        for name in self._scenarios:
            document = document.with_scenario(name)
        for key, value in {**(overrides or {}), **({} if seed is None else {"seed": seed})}.items():
            document = document.with_setting(key, value)
        self._document = document
        self._check()

    @property
    def title(self) -> str:
        return self._outline.title or self._label

    @property
    def notes(self) -> list[Note]:
        """What was synthetic, filled or inferred, as (kind, text)."""
        return list(dict.fromkeys(note for model in self._models for note in model.notes))

    @property
    def signals(self) -> dict[str, str]:
        """The unit of every signal that can be referred to, by name."""
        return {name: output.unit for name, output in self._model.outputs.items()}

    def to_dict(self) -> dict[str, Any]:
        """The study with its overrides applied. `Study` takes it back."""
        keep = self._ensemble is not None and not isinstance(self._ensemble.members, int)
        return plain({key: value for key, value in self._document.content.items() if keep or key != "scenarios"})

    def __repr__(self) -> str:
        return f"<Study {self.title!r}>"

    @cached_property
    def _model(self) -> Model:
        return self._models[0]

    def _check(self) -> None:
        checker = Checker(self._document, self._registry)
        self._opened: dict[Any, Any] = {}
        self._optimizer: Optimizer | None = None
        self._ensemble: Ensemble | None = None
        self._choice = Choice()
        written = self._document.content.get("format", FORMAT)
        if written not in (FORMAT, str(FORMAT)):
            checker.report(("format",), f"This Forebay reads format {FORMAT}, not {written!r}. Correct it, or upgrade.")
            checker.finish()
        with checker.catching(()):
            given = self._document.given
            self._outline = checker.validate(Outline, given, ())
            self._optimizer = _section(checker, Optimizer, given, "optimizer")
            self._ensemble = _section(checker, Ensemble, given, "ensemble")
            self._choice = _section(checker, Choice, given, "choose") or Choice()
            self._models = self._members(checker)
            for text in self._registry.notes:
                self._model.note("note", text)
            if not checker.problems:
                self._check_search(checker)
        checker.finish()
        del self._opened

    def _build(self, checker: Checker, member: int) -> Model:
        outline = checker.validate(Outline, checker.document.given, ())
        settings = checker.validate(Time, outline.time, ("time",))
        time, earlier = settings.timeline(), len(checker.problems)

        def in_zone(zone: int | None) -> Model:
            return Model(outline, time, Sources(checker, self._folders, self._opened, zone), member, self._ensemble)

        model = in_zone(settings.utc_offset())
        if settings.zone is None and len(model.sources.clock.seen) > 1:  # which shows only once the files are read
            del checker.problems[earlier:]
            model = in_zone(likeliest(model.sources.clock.seen))
            model.note("warning", model.sources.clock.assumption())
            if len(checker.problems) > earlier:
                checker.report(("time",), model.sources.clock.assumption())
        return model

    def _members(self, checker: Checker) -> list[Model]:
        if self._ensemble is None:
            return [self._build(checker, 0)]
        members = self._ensemble.members
        count = members if isinstance(members, int) else len(members)
        if not 1 <= count <= MOST_MEMBERS:
            raise self._ensemble.problem(f"An ensemble has from 1 to {MOST_MEMBERS:,} members. Change it.", "members")
        models: list[Model] = []
        for i in range(count):
            document, at = self._document, ("ensemble", "members", i)
            if not isinstance(members, int):
                change = members[i]
                places = {keys[3:]: place for keys, place in document.places.items() if keys[:3] == at}
                document = (
                    document.with_scenario(change) if isinstance(change, str) else document.merged(change, places)
                )
            own = Checker(document, self._registry)
            own.problems = checker.problems
            models.append(self._build(own, i))
            if checker.problems:
                raise StudyError(checker.problems)
            if _shape(models[-1]) != _shape(models[0]):
                raise InputError("Members must share their variables and objectives. Vary only the data or time.", at)
        if count > 1 and isinstance(members, int) and not any(note.kind == "synthetic" for note in models[0].notes):
            models[0].note("warning", "No data are synthetic, so the ensemble's members differ at most in their noise.")
        return models

    def _check_search(self, checker: Checker) -> None:
        from forebay.search.choose import check_choice
        from forebay.search.problem import check_optimizer

        with checker.catching(("choose",)):
            for doubt in check_choice(self._choice, self._model.figures):
                self._model.note("warning", doubt)
        with checker.catching(("optimizer",)):
            check_optimizer(self)

    def _type_of(self, component: Component) -> str:
        return next((name for name, cls in self._registry.components.items() if cls is type(component)), "")


def _section(checker: Checker, kind: Any, given: Mapping[str, Any], key: str) -> Any:
    """An optional section, or None if it is absent or wrong."""
    with checker.catching((key,)):
        return checker.validate(kind, given[key], (key,)) if key in given else None


def _shape(model: Model) -> Any:
    variables = [(v.name, v.unit, len(v.value)) for v in model.variables.values()]
    return variables, [(f.name, f.unit, f.sign, f.limits) for f in model.figures]
