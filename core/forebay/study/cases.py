"""An ensemble's cases: every member with every combination of what is varied."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from forebay.errors import InputError, Keys, suggest
from forebay.study.document import Document
from forebay.study.sections import Ensemble

MOST_CASES = 10_000
_SECTIONS = ("time", "seed", "data", "network", "policies", "external", "objectives", "constraints")


class Axis(NamedTuple):
    """One key of `vary`."""

    key: str
    values: list[Any]
    at: Keys

    @property
    def labels(self) -> list[Any]:
        """The values for a table: plain numbers if all are, and otherwise text."""
        if {type(value) for value in self.values} <= {int, float}:
            return self.values if all(type(value) is int for value in self.values) else list(map(float, self.values))
        return [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in self.values]


class Case(NamedTuple):
    member: int  # from 0
    picks: tuple[int, ...]  # a place on each axis


class Cases(list[Case]):
    def __init__(self, ensemble: Ensemble) -> None:
        self._members, self.axes = ensemble.members, list(_axes(ensemble.vary, ("ensemble", "vary")))
        count = self._members if isinstance(self._members, int) else len(self._members)
        if not 1 <= count <= MOST_CASES:
            raise ensemble.problem(f"An ensemble has from 1 to {MOST_CASES:,} members. Change it.", "members")
        if (total := count * math.prod(len(axis.values) for axis in self.axes)) > MOST_CASES:
            raise ensemble.problem(
                f"Every combination for every member makes {total:,} runs, and the most is {MOST_CASES:,}. "
                "Give fewer values or members.",
                "vary",
            )
        for first, second in itertools.permutations(self.axes, 2):
            if f"{second.key}.".startswith(f"{first.key}."):
                raise InputError(f"This is already varied, as {first.key}. Remove one of the two.", second.at)
        picks = list(itertools.product(*(range(len(axis.values)) for axis in self.axes)))
        super().__init__(Case(member, each) for member in range(count) for each in picks)

    def settings(self, case: Case, under: str = "") -> str:
        picked = zip(self.axes, case.picks)
        return " and ".join(f"{axis.key} = {axis.labels[i]}" for axis, i in picked if axis.key.startswith(under))

    def name(self, case: Case) -> str:
        settings = self.settings(case)
        return f"member {case.member + 1}" + (settings and f" with {settings}")

    def document(self, document: Document, case: Case) -> Document:
        """The study as it is in that case."""
        places = document.places
        if not isinstance(self._members, int):
            change, at = self._members[case.member], ("ensemble", "members", case.member)
            own = {keys[3:]: place for keys, place in places.items() if keys[:3] == at}
            document = document.with_scenario(change) if isinstance(change, str) else document.merged(change, own)
        for axis, i in zip(self.axes, case.picks):
            document = document.with_setting(axis.key, axis.values[i])
            # A fault in the value is to be mended where it is listed.
            flag, listed = f"--set {axis.key}", places.get((*axis.at, i), places.get(axis.at, "ensemble.vary"))
            document = replace(document, places={k: listed if p == flag else p for k, p in document.places.items()})
        return document


def _axes(vary: Mapping[str, Any], at: Keys) -> Iterator[Axis]:
    for key, values in vary.items():
        here = (*at, key)
        if isinstance(values, dict) and values:  # as `--set` nests a key with dots
            yield from _axes(values, here)
        elif values is not None:
            axis = Axis(".".join(map(str, here[2:])), values, here)
            _check(axis)
            yield axis


def _check(axis: Axis) -> None:
    section = axis.key.partition(".")[0]
    if section == "variables":
        raise InputError(
            "A variable takes its value from each solution, so this would change nothing. Vary the key that uses it, "
            "or score a table of its values with --solutions.",
            axis.at,
        )
    if section not in _SECTIONS:
        raise InputError(
            f"Give the whole key, such as network.city.demand. {suggest(section, _SECTIONS)}",
            axis.at,
        )
    if not isinstance(axis.values, list) or not axis.values:
        raise InputError("This should be a list of the values to try. Write it like [3 m3/s, 4 m3/s].", axis.at)
    if len(set(axis.labels)) < len(axis.values):
        raise InputError("A value is listed twice, and would count twice. Remove one.", axis.at)
