"""The outputs of an external program, as signals.

They are known only once it has run, so they travel behind the candidate's variables, a value for each step.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from forebay import units
from forebay.components.adapter import Adapter
from forebay.data.reading import match_name
from forebay.engine.graph import Signal
from forebay.errors import InputError, suggest
from forebay.model.variables import Variables


class Reading(NamedTuple):
    entry: str  # under `reads`
    column: str  # empty for the only one
    unit: str
    at_end: bool


class Readings:
    def __init__(self, entries: Mapping[str, Adapter], variables: Variables) -> None:
        self._entries, self._variables = entries, variables
        self._places: dict[Reading, tuple[Signal, slice]] = {}
        self.taken_as_plain: dict[Reading, None] = {}

    def signal(self, name: str, unit: str | None, at_end: bool) -> tuple[Signal, str]:
        """`entry.column`, and its unit: the one wanted, or else the one that the entry states."""
        entry, _, column = name.partition(".")
        if entry not in self._entries:
            raise InputError(f"There is no entry '{entry}' under `reads`. {suggest(entry, self._entries)}")
        options = self._entries[entry]
        stated = options.units.get(match_name(column, options.units) or "", options.unit)
        if stated is not None and unit is not None and not units.convertible(f"({stated or 1})/s", unit):
            units.conversion(stated, unit)  # an amount for each step may yet become a rate
        own = (stated or "") if unit is None else unit
        reading = Reading(entry, column, units.per_second(own) if units.is_per_month(own) else own, at_end)
        if stated is None and unit is None:
            self.taken_as_plain[reading] = None
        if reading not in self._places:
            self._places[reading] = self._variables.reserve()
        return self._places[reading][0], reading.unit

    def among(self, signals: Container[Any]) -> dict[Reading, tuple[Signal, slice]]:
        """Those that are really used, each with its place in the candidate. Others were asked only for their unit."""
        return {reading: place for reading, place in self._places.items() if place[0] in signals}
