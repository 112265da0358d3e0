"""Opening the entries under `data`, each after those that it reads."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from forebay.components.adapter import Likeness, Made, Series
from forebay.data.dataset import Dataset
from forebay.data.zones import Clock
from forebay.errors import AlreadyReported, InputError, suggest
from forebay.model.remarks import Note
from forebay.model.scope import Scope


class Entries:
    def __init__(self, scope: Scope, written: Mapping[str, Any]) -> None:
        self._scope, self._written = scope, written
        self._opening: list[str] = []

    def open(self, name: str) -> Dataset:
        """An entry, opened when it is first asked for. Its faults are reported at its own place."""
        scope = self._scope
        if name not in self._written:
            others = [other for other in self._written if other not in self._opening]
            raise InputError(f"There is no entry '{name}' under `data`. {suggest(name, others)}")
        if name in self._opening:
            loop = " -> ".join([*self._opening[self._opening.index(name) :], name])
            raise InputError(f"Data cannot be made from themselves, as in {loop}. Name a column of a record.")
        if name not in scope.data and name not in scope.loose_ends.broken:
            self._opening.append(name)
            with scope.checker.catching(("data", name)):
                records = _Records(scope, name, self.open)
                scope.data[name] = scope.data.sources.dataset(
                    name, self._written[name], scope.time, scope.member, scope.remarks.note, records
                )
            self._opening.pop()
        if name not in scope.data:
            scope.loose_ends.mark_broken(name)
            raise AlreadyReported
        return scope.data[name]


class _Reading(NamedTuple):
    """A whole record, with what reading it brought to light, which every member has to hear."""

    series: Series
    notes: list[Note]
    zones: dict[int, str]


class _Records:
    """The `Records` that one generator is handed in one member."""

    def __init__(self, scope: Scope, name: str, entry: Callable[[str], Dataset]) -> None:
        self._scope, self._name, self._entry = scope, name, entry
        self._shared = scope.data.sources.opened
        self._read: tuple[Hashable, ...] = ()

    def read(self, column: str, unit: str) -> tuple[str, Series]:
        entry, _, name = column.partition(".")
        dataset, clock = self._entry(entry), self._scope.data.sources.clock
        name = name or dataset.only_name()
        if (identity := dataset.identity()) is None:
            self._shared = {}  # what follows from generated data is this member's alone
            return name, dataset.whole(name, unit)
        if (key := (identity, name, unit)) not in self._shared:
            notes: list[Note] = []
            own = Clock(clock.zone)
            series = dataset.apart(lambda *note: notes.append(Note(*note)), own).whole(name, unit)
            self._shared[key] = _Reading(series, notes, own.seen)
        self._read += (key,)
        reading = self._shared[key]
        for note in reading.notes:
            self.note(*note)
        clock.seen = reading.zones | clock.seen
        return name, reading.series

    def once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if (key := ("once", self._read, key)) not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def note(self, kind: str, text: str) -> None:
        self._scope.remarks.note(kind, text)

    def compare(self, column: str, statistic: str, unit: str, record: float, made: float) -> None:
        self._scope.remarks.compare(Likeness(f"{self._name}.{column}", statistic, unit, float(record), float(made)))
