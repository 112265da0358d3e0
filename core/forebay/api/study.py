"""A checked study, from a file or from Python."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from forebay.api.checking import CheckedStudy, Origin, check
from forebay.errors import InputError
from forebay.model.model import notes_of
from forebay.model.remarks import Note
from forebay.registry import Plugins, Registry
from forebay.study.document import Document, plain
from forebay.study.sections import FORMAT

PathLike = str | os.PathLike[str]


class Study:
    """A study with every problem ruled out. Making one raises `StudyError`, which lists them all.

    `source` is a study file, a folder with `study.yaml`, or the same contents as a dictionary.
    Overrides apply in this order: each `scenario`, then `overrides` by dotted key, then `seed`.
    `data` is a folder to search first for data files. `plugins` adds components: a dictionary of
    them by name, or a list of plugin modules and paths of Python files.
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
        registry = Registry(plugins)
        scenarios = [scenario] if isinstance(scenario, str) else list(scenario or ())
        if isinstance(source, Mapping):
            document, home, label = Document({"format": FORMAT, **plain(source)}, {}), Path(), "study"
        else:
            path = Path(source) / "study.yaml" if Path(source).is_dir() else Path(source)
            document, home = Document.from_file(path), path.parent
            label = path.resolve().parent.name if path.name == "study.yaml" else path.stem
        if data is not None and not Path(data).is_dir():
            raise InputError(f"There is no folder '{data}'. Give --data the folder that holds the data files.")
        folders = [home] if data is None else [Path(data), home]
        document = dataclasses.replace(document, keys_of=registry.keys_of)
        if data is not None and isinstance(first := document.content.get("with_data"), str) and first not in scenarios:
            scenarios.insert(0, first)
        for name in scenarios:
            document = document.with_scenario(name)
        for key, value in {**(overrides or {}), **({} if seed is None else {"seed": seed})}.items():
            document = document.with_setting(key, value)
        self._checked = check(Origin(document, registry, folders, label, scenarios))

    @property
    def title(self) -> str:
        return self._checked.heading.title

    @property
    def notes(self) -> list[Note]:
        """What was synthetic, filled or inferred, as (kind, text)."""
        return notes_of(self._checked.task.models)

    @property
    def signals(self) -> dict[str, str]:
        """The unit of every signal that can be referred to, by name."""
        return {name: output.unit for name, output in self._checked.task.model.outputs.items()}

    def to_dict(self) -> dict[str, Any]:
        """The study with its overrides applied. `Study` takes it back."""
        return self._checked.content()

    def __repr__(self) -> str:
        return f"<Study {self.title!r}>"


def checked(study: Study | PathLike) -> CheckedStudy:
    """What a study holds, for the rest of Forebay."""
    return (study if isinstance(study, Study) else Study(study))._checked
