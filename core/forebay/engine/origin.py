"""Tell Forebay's own code from a plugin's, by the distribution that provides it."""

from __future__ import annotations

import functools
from importlib.metadata import EntryPoint, entry_points
from typing import Any

_OWN = "forebay"


@functools.cache
def installed() -> list[EntryPoint]:
    return sorted(entry_points(group=_OWN), key=lambda entry: entry.name)


def ships_with_forebay(entry: EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == _OWN


@functools.cache
def _packages() -> frozenset[str]:
    return frozenset({_OWN, *(entry.module.partition(".")[0] for entry in installed() if ships_with_forebay(entry))})


def package(scope: dict[str, Any]) -> str:
    """The top-level package of a module's globals. A decorator can change `__module__`, but not these."""
    return str(scope.get("__name__")).partition(".")[0]


def is_built_in(scope: dict[str, Any]) -> bool:
    return package(scope) in _packages()
