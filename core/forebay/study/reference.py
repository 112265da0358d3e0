"""The component reference, written from the classes themselves."""

from __future__ import annotations

import inspect
import json
import math
import re
import typing
from collections.abc import Iterator
from typing import Any

from forebay import units
from forebay.components.base import Component, Settings, is_kind
from forebay.components.fields import Columns, Measure
from forebay.errors import InputError, suggest
from forebay.registry import Registry, kind_name
from forebay.study.descriptions import description

_HEADINGS = {
    "Hydrology": "Sources of water", "Reservoir": "Reservoirs", "Node": "Other nodes", "Outlet": "Outlets",
    "Rule": "Rules", "Policy": "Policies", "Formula": "Formulas", "WaterQuality": "Water quality",
    "Objective": "Objectives and constraints", "Optimizer": "Optimizers", "Adapter": "Adapters",
    "External": "External programs", "Generator": "Synthetic data",
}  # fmt: skip
_PLAIN = {str: "text", int: "a whole number", float: "a fixed number", bool: "true or false"}


def _by_kind(registry: Registry) -> dict[str, dict[str, type[Component]]]:
    groups: dict[str, dict[str, type[Component]]] = {kind: {} for kind in _HEADINGS}
    for name, cls in sorted(registry.components.items()):
        groups.setdefault(kind_name(cls), {})[name] = cls
    return {kind: members for kind, members in groups.items() if members}


def listing(registry: Registry) -> str:
    lines = []
    for kind, members in _by_kind(registry).items():
        lines += ["", _HEADINGS.get(kind, kind)]
        for name, cls in members.items():
            summary = " ".join(_doc(cls).split("\n\n")[0].split())
            lines.append(f"  {name:21} {re.split(r'(?<=[.:]) ', summary)[0].rstrip(':')}")
    lines += [f"\nBROKEN: the plugin '{name}' could not be loaded ({why})." for name, why in registry.broken.items()]
    return "\n".join([*lines[1:], "", "Read about one with: forebay plugins NAME"])


def component_page(registry: Registry, name: str) -> str:
    if name not in registry.components:
        raise InputError(f"There is no component '{name}'. {suggest(name, registry.components)}")
    cls = registry.components[name]
    return f"# {name}\n\nKind: {kind_name(cls)}. Plugin: {registry.providers[name]}.\n\n{_body(cls)}"


def reference_page(registry: Registry) -> str:
    parts = [
        "# Components",
        "This page is written from the classes by `make docs`. `forebay plugins NAME` prints one entry. A key that "
        "takes a flow, a level or the like also takes [any form of value](study-file.md#values).",
    ]
    groups = _by_kind(registry)
    parts.append(
        "\n".join(f"- {_HEADINGS[k]}: {', '.join(f'[{n}](#{n})' for n in group)}" for k, group in groups.items())
    )
    for kind, members in groups.items():
        base: Any = next(base for base in next(iter(members.values())).__mro__ if is_kind(base))
        parts.append(f"## {_HEADINGS[kind]}")
        if base.model_fields:
            parts += ["All of these take:" if kind != "Adapter" else "Every file takes:", _table(base)]
        for name, cls in members.items():
            parents = [other for other, parent in members.items() if parent is not cls and issubclass(cls, parent)]
            parent = members[parents[0]] if parents else base
            shared = f"It takes the keys of [{parents[0]}](#{parents[0]})." if parents else ""
            parts += [f"### {name}", _body(cls, parent, shared)]
    return "\n\n".join(parts) + "\n"


def _doc(cls: type) -> str:
    return inspect.cleandoc(cls.__doc__ or "")


def _body(cls: type[Component], parent: type[Settings] = Settings, shared: str = "") -> str:
    paragraphs = [f"```text\n{p}\n```" if _is_equation(p) else p for p in _doc(cls).split("\n\n")]
    source = f"Source: {cls.source}." if cls.source else ""
    return "\n\n".join(filter(None, [*paragraphs, source, shared, _table(cls, parent)]))


def _is_equation(paragraph: str) -> bool:
    return not paragraph.endswith((".", ":")) and bool(re.search("[=·Σ]", paragraph))


def _table(cls: type[Settings], parent: type[Settings] = Settings) -> str:
    rows = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in _rows(cls, "", parent)]
    return "\n".join(["| key | takes | default | |", "|---|---|---|---|", *rows]) if rows else ""


def _rows(cls: type[Settings], prefix: str, parent: type[Settings] = Settings) -> Iterator[list[str]]:
    for name, field in cls.model_fields.items():
        about = description(cls, name)
        if repr(parent.model_fields.get(name)) == repr(field) and description(parent, name) == about:
            continue
        parts = list(_parts(field.annotation, field.metadata))
        groups = [
            (inner, part)
            for inner, part in parts
            if isinstance(part, type) and issubclass(part, Settings) and not is_kind(part)
        ]
        default = field.default
        shown = (
            "required"
            if field.is_required()
            else ""
            if default in (None, "", [], {}) or isinstance(default, Settings)
            else f"`{json.dumps(default).strip(chr(34))}`"
        )
        about = about or next((_doc(part) for _, part in groups), "")
        takes = " or ".join(dict.fromkeys(_words(inner, part) for inner, part in parts))
        yield [f"`{prefix}{field.alias or name}`", takes, shown, " ".join(about.split())]
        for inner, part in groups:
            yield from _rows(part, f"{prefix}{field.alias or name}{inner}.")


def _parts(annotation: Any, metadata: Any = (), inner: str = "") -> Iterator[tuple[str, Any]]:
    """The alternatives within an annotation, each with `[]` or `.NAME` if it is in a list or a mapping."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if marks := [mark for mark in metadata if isinstance(mark, Measure | Columns)]:
        yield inner, marks[0]
    elif origin is typing.Annotated:
        yield from _parts(arguments[0], arguments[1:], inner)
    elif origin in (list, dict):
        yield from _parts(arguments[-1], (), inner or ("[]" if origin is list else ".NAME"))
    elif origin is not None and origin is not typing.Literal:
        for argument in arguments:
            yield from _parts(argument, (), inner)
    elif annotation is not type(None):
        yield inner, annotation


def _words(inner: str, part: Any) -> str:
    if isinstance(part, Measure):
        if part.unit is None or "{" in part.unit:
            words = "a value" if part.unit is None else f"a value in the unit of {re.sub('[{}]', '`', part.unit)}"
        elif (part.least, part.most) == (0, 1):
            words = "a share, 0 to 1"
        else:
            words = "a volume or a level" if part.or_level else units.kind_of(part.unit)[0]
            words = "a level" if part == Measure("m") else words
            words = "a speed" if part.unit == "m/s" and 1 < part.most < math.inf else words
    elif isinstance(part, Columns):
        words = f"a table of {', '.join(part.units)}"
    elif typing.get_origin(part) is typing.Literal:
        words = ", ".join(f"`{option}`" for option in typing.get_args(part))
    elif isinstance(part, type) and issubclass(part, Settings):
        words = (
            f"any {part.__name__.replace('WaterQuality', 'water-quality model').lower()}" if is_kind(part) else "keys"
        )
    else:
        words = _PLAIN.get(part, "anything")
    return {"": words, "[]": f"a list, each {words}", ".NAME": f"by name, {words}"}[inner]
