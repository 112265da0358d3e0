"""A study as plain data, with its overrides applied and the place of every key remembered."""

from __future__ import annotations

import datetime
import logging
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from forebay.errors import InputError, Keys, suggest
from forebay.files import decode
from forebay.study import text

log = logging.getLogger("forebay")

# A group that gains one of these keys has become something else, so it is replaced and not merged.
_FORMS = {"file", "monthly", "daily", "yearly", "steps", "dates", "sum", "product", "min", "max", "polynomial", "fit"}


@dataclass(frozen=True)
class Document:
    content: dict[str, Any]
    places: dict[Keys, str]
    keys_of: Callable[[Any], Container[str]] = lambda _type: ()  # the keys that a type of component takes

    @classmethod
    def from_file(cls, path: Path) -> Document:
        try:
            with path.open("rb") as file:
                written, encoding = decode(file.read(4 * text.MOST_BYTES + 4))
        except OSError as error:
            raise InputError(
                f"{path}: {error.strerror}. Give a study file, or a folder with study.yaml. "
                "`forebay example` lists some to start from."
            ) from None
        except InputError as error:
            raise InputError(f"{path}:1: {error}") from None
        if encoding == "cp1252":
            log.warning("%s is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.", path)
        content, lines = text.parse(written, str(path))
        if not isinstance(content, dict):
            raise InputError(f"{path}:1: This is not a study. One begins with `format: 1`, `time` and `network`.")
        return cls(content, {keys: f"{path}:{line}" for keys, line in lines.items()})

    @property
    def given(self) -> dict[str, Any]:
        """The content, less the keys that were left blank."""
        return {key: value for key, value in self.content.items() if value is not None}

    def place(self, at: Keys) -> str:
        """`study.yaml:12: network.upper.capacity`, with the line of the nearest key that was written."""
        known = next((at[:n] for n in range(len(at), -1, -1) if at[:n] in self.places), None)
        where = [] if known is None else [self.places[known]]
        return ": ".join([*where, ".".join(map(str, at))]).rstrip(": ") or "study"

    def with_scenario(self, name: str, path: Sequence[str] = ()) -> Document:
        scenarios = self.content.get("scenarios")
        scenarios = scenarios if isinstance(scenarios, dict) else {}
        at = ("scenarios", *path[-1:])
        if name not in scenarios:
            raise InputError(f"{self.place(at)}: There is no scenario '{name}'. {suggest(name, scenarios)}")
        if name in path or len(path) > text.MOST_DEPTH:
            raise InputError(f"{self.place(at)}: Scenarios are based on each other in a loop. Remove one `based_on`.")
        changes = scenarios[name] or {}
        if not isinstance(changes, dict) or "scenarios" in changes:
            raise InputError(
                f"{self.place(('scenarios', name))}: A scenario is a group of keys to override. Correct it."
            )
        changes, document = dict(changes), self
        bases = changes.pop("based_on", [])
        for base in dict.fromkeys(map(str, bases if isinstance(bases, list) else [bases])):
            document = document.with_scenario(base, [*path, name])
        moved = {keys[2:]: place for keys, place in self.places.items() if keys[:2] == ("scenarios", name)}
        return document.merged(changes, moved)

    def merged(self, changes: Mapping[str, Any], places: Mapping[Keys, str]) -> Document:
        """Groups merge key by key, `null` removes a key, and anything else replaces what was there.

        A component that changes its `type` keeps the keys that the new type also takes. Data keep none.
        """
        updated = dict(self.places)

        def merge(old: Any, new: Any, at: Keys) -> Any:
            if isinstance(new, dict) and isinstance(old, dict) and not (len(at) > 1 and _other_form(old, new)):
                if new.get("type", old.get("type")) != old.get("type", new.get("type")):
                    shared = () if at[:1] == ("data",) else self.keys_of(new["type"])
                    old = {key: value for key, value in old.items() if key in shared}
                both = {**old, **{key: merge(old.get(key), value, (*at, key)) for key, value in new.items()}}
                return {key: value for key, value in both.items() if key not in new or value is not None}
            if old is not None:
                for keys in [keys for keys in updated if keys[: len(at)] == at]:
                    del updated[keys]
            updated.update({keys: place for keys, place in places.items() if keys[: len(at)] == at})
            if not any(keys[: len(at)] == at for keys in places) and () in places:
                updated[at] = places[()]
            return new

        return replace(self, content=merge(self.content, changes, ()), places=updated)

    def with_setting(self, key: str, value: Any) -> Document:
        """Override one dotted key. A number picks an item of a list, counting from 0."""
        keys = key.split(".")
        if len(keys) > text.MOST_DEPTH:
            raise InputError(f"--set {key:.60}: The key is nested too deeply. Check its dots.")

        def nest(old: Any, rest: list[str]) -> Any:
            if not rest:
                return plain(value)
            if isinstance(old, list) and rest[0].isdecimal() and (i := int(rest[0])) < len(old):
                item = nest(old[i], rest[1:])
                both = isinstance(item, dict) and isinstance(old[i], dict)
                return [
                    *old[:i],
                    Document(old[i], {}).merged(item, {}).content if both else item,
                    *old[i + 1 :],
                ]
            return {rest[0]: nest(old.get(rest[0]) if isinstance(old, dict) else None, rest[1:])}

        return self.merged(nest(self.content, keys), {(): f"--set {key}"})


def _other_form(old: dict[str, Any], new: dict[str, Any]) -> bool:
    if ("type" in new) != ("type" in old) and "file" not in old and new.get("type") is not None:
        return True
    return bool(_FORMS & {key for key in new if new[key] is not None} - old.keys())


def plain(value: Any) -> Any:
    """Python values as a study file would give them."""
    if type(value) in (float, int, str):  # first, since a list may hold very many
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, datetime.date | Path | np.datetime64):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value
