"""Collect every problem in a study, each with its file, line and remedy."""

from __future__ import annotations

import contextlib
import copy
import typing
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import ValidationError

from forebay.components.base import Component, Settings, anchor, is_kind
from forebay.components.fields import Value
from forebay.errors import AlreadyReported, InputError, Keys, StudyError, closest
from forebay.registry import Registry
from forebay.study.document import Document
from forebay.study.sections import Outline

Checked = TypeVar("Checked", bound=Settings)


class Checker:
    def __init__(self, document: Document, registry: Registry) -> None:
        self.document, self.registry = document, registry
        self.problems: list[str] = []

    def report(self, at: Keys, message: str) -> None:
        place = self.document.place(at) if at or self.document.places else ""
        self.problems.append(f"{place}: {message}" if place else message)

    def expression(self, value: Value, text: str) -> dict[str, Any] | None:
        """What another program's notation stands for, if a plugin knows it."""
        try:
            return self.registry.expression(text)
        except InputError as error:
            raise value.problem(str(error)) from None

    @contextlib.contextmanager
    def catching(self, at: Keys) -> Iterator[None]:
        """Note an input error and go on, so that one message can hold them all."""
        try:
            yield
        except AlreadyReported:
            pass
        except StudyError as error:
            self.problems += [problem for problem in error.problems if problem not in self.problems]
        except InputError as error:
            self.report(error.at or at, str(error))

    def finish(self) -> None:
        if self.problems:
            raise StudyError(self.problems)

    def validate(self, cls: type[Checked], raw: Any, at: Keys) -> Checked:
        """Check settings. Unknown keys are reported and then mended, so that checking can go on."""
        for attempt in range(20):
            try:
                settings = cls.model_validate(raw, context=self.registry)
            except ValidationError as failure:
                errors = [(self._keys(error, raw), error) for error in failure.errors()]
                unknown = [keys for keys, error in errors if error["type"] == "extra_forbidden"]
                if unknown and attempt < 19:
                    raw = copy.deepcopy(raw)
                    for keys in dict.fromkeys(unknown):
                        self._mend(cls, raw, keys, at)
                    continue
                for keys, error in _most_specific(errors):
                    self.report((*at, *keys), _explain(error))
                break
            anchor(settings, at)
            return settings
        raise AlreadyReported

    @staticmethod
    def _keys(error: Any, raw: Any) -> Keys:
        """Pydantic's location, without the names it gives to the branches of a union."""
        keys: list[str | int] = []
        for key in error["loc"]:
            if (isinstance(raw, dict) and key in raw) or (isinstance(raw, list) and key in range(len(raw))):
                keys.append(key)
                raw = raw[key]
        cause = error.get("ctx", {}).get("error")
        return (*keys, *(cause.at if isinstance(cause, InputError) else ()))

    def _mend(self, cls: Any, raw: Any, keys: Keys, at: Keys) -> None:
        annotation = cls
        for key in keys[:-1]:
            fields = {} if isinstance(key, int) else self._known_keys(annotation, raw)
            annotation, raw = fields.get(str(key), annotation), raw[key]
        known = list(self._known_keys(annotation, raw))
        name, value = str(keys[-1]), raw.pop(keys[-1])
        if match := closest(name, known):
            raw.setdefault(match, value)
        remedy = f"Did you mean '{match}'?" if match else f"Remove it, or use one of: {', '.join(known)}."
        if cls is Outline and len(keys) == 1 and isinstance(raw.get("variables"), dict) and name in raw["variables"]:
            remedy = f"To give that variable a value, set variables.{name}.value."
        if value is None and name[:1].isdigit():
            remedy = "A comma ends a value here: write numbers with a decimal point and no separators."
        self.report((*at, *keys), f"Unknown key '{name}'. {remedy}")

    def _known_keys(self, annotation: Any, raw: Any) -> dict[str, Any]:
        """The keys of the settings, somewhere within an annotation, that best fit `raw`."""
        if isinstance(annotation, type) and issubclass(annotation, Settings):
            if issubclass(annotation, Component) and is_kind(annotation):
                annotation = self.registry.components.get(str(raw.get("type")), annotation)
            return {field.alias or name: field.annotation for name, field in annotation.model_fields.items()}
        options = [self._known_keys(inner, raw) for inner in typing.get_args(annotation)]
        return max(options, key=lambda fields: (len(fields.keys() & raw), len(fields)), default={})


def _most_specific(errors: list[tuple[Keys, Any]]) -> list[tuple[Keys, Any]]:
    """A union fails once for each branch. Keep the failure that got furthest."""
    kept: dict[Any, tuple[Keys, Any]] = {}
    for keys, error in sorted(errors, key=lambda pair: pair[1]["type"].endswith("_type")):
        deeper = any(other[: len(keys)] == keys and other != keys for other, _ in errors)
        if error["type"] == "missing":
            kept[keys, error["loc"][-1]] = keys, error
        elif not deeper and not (error["type"].endswith("_type") and any(k == keys for k, _ in kept.values())):
            kept.setdefault(keys, (keys, error))
    return list(kept.values())


def _explain(error: Any) -> str:
    if error["type"] == "missing":
        return f"'{error['loc'][-1]}' is missing. Add {'`format: 1`' if error['loc'] == ('format',) else 'it'}."
    if error["type"] == "list_type" and not isinstance(error["input"], dict):
        return f"{error['input']!r:.60} should be a list. Write it in brackets, like [{error['input']!s:.60}]."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("model_type", "dict_type"):
        return f"{error['input']!r:.60} should be a group of keys. Write it as {{key: value, ...}}."
    return f"{error['input']!r:.60} will not do. {error['msg'].replace('Input should', 'It should')}; change it."
