"""Opening the files and generators that a study names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from forebay.components.adapter import Adapter, Generator, Records, Series, Source
from forebay.components.base import Settings
from forebay.data.dataset import Dataset
from forebay.data.reading import about, find_files, recognise
from forebay.data.zones import Clock
from forebay.errors import InputError, Keys
from forebay.registry import Registry
from forebay.timeline import Timeline, parse_span

Checked = TypeVar("Checked", bound=Settings)


class Validator(Protocol):
    """Checks a group of settings, and reports its faults with their places."""

    registry: Registry

    def validate(self, cls: type[Checked], raw: Any, at: Keys) -> Checked: ...


class _OnClock(Mapping[str, Series]):
    """A file's series in the study's time zone. It is lazy, since a column that nobody asks for may not read."""

    def __init__(self, series: Mapping[str, Series], clock: Clock, file: str) -> None:
        self._series, self._clock, self._file = series, clock, file

    def __getitem__(self, name: str) -> Series:
        series = self._series[name]
        return replace(series, times=self._clock.times(series, self._file))

    def __contains__(self, name: object) -> bool:
        return name in self._series

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)


class Sources:
    """Opens each file once, however many members of an ensemble read it."""

    def __init__(
        self, checker: Validator, folders: Sequence[Path], opened: dict[Any, Any] | None = None, zone: int | None = None
    ) -> None:
        self.checker, self.folders, self.clock = checker, folders, Clock(zone)
        self.files: dict[Path, None] = {}
        self.opened = {} if opened is None else opened

    def adapter(self, raw: dict[str, Any], at: Keys) -> tuple[Adapter, list[Path]]:
        """The adapter for an entry with a `file`, recognised from the content unless it has a `type`."""
        patterns = raw.get("file")
        if not patterns or not all(
            isinstance(p, str) for p in (patterns if isinstance(patterns, list) else [patterns])
        ):
            raise InputError("This needs a `file`: a path, a pattern or a list of them.", (*at, *raw.keys() & {"file"}))
        try:
            paths = find_files(patterns, self.folders)
            if "type" not in raw:
                if (key := ("type", paths[0])) not in self.opened:
                    self.opened[key] = recognise(paths[0], self.checker.registry)
                raw = {**raw, "type": self.opened[key]}
        except InputError as error:
            raise InputError(str(error), (*at, "file")) from None
        adapter = self.checker.validate(Adapter, raw, at)
        self.files |= dict.fromkeys(paths)
        return adapter, adapter.select_files(paths)

    def dataset(
        self, name: str, raw: Any, time: Timeline, member: int, note: Callable[[str, str], None],
        records: Records | None = None,
    ) -> Dataset:  # fmt: skip
        at = ("data", name)
        raw = {"file": raw} if isinstance(raw, str) else raw
        if not isinstance(raw, dict):
            raise InputError("This should name a file. Write {file: flows.csv, unit: m3/s}.", at)
        if (
            "type" in raw
            and "file" not in raw
            and isinstance(made := self.checker.validate(Source, raw, at), Generator)
        ):
            note("synthetic", f"The data '{name}' are synthetic, from the generator {raw['type']}.")
            series = made.generate_from(records, time, member) if records else made.generate(time, member)
            return Dataset({Path(name): series}, Adapter(), time, note, self.clock)
        adapter, paths = self.adapter(raw, at)
        try:
            parse_span(adapter.shift or "0 s")
        except InputError as error:
            raise adapter.problem(str(error), "shift") from None
        if adapter.synthetic:
            note("synthetic", f"The data '{name}' are synthetic, as the study says of {paths[0].name}.")
        return Dataset(self._contents(adapter, paths), adapter, time, note, self.clock)

    def read(self, raw: dict[str, Any], at: Keys) -> tuple[Adapter, dict[Path, Mapping[str, Series]]]:
        """The series of an entry's files in the study's time zone, but not put on the run's steps."""
        adapter, paths = self.adapter(raw, at)
        if getattr(adapter, "names_from", "") is None:  # or a column with few values would split the others into series
            adapter = adapter.model_copy(update={"names_from": []})
        contents = self._contents(adapter, paths)
        return adapter, {path: _OnClock(series, self.clock, path.name) for path, series in contents.items()}

    def columns(self, adapter: Adapter, path: Path) -> Mapping[str, Series]:
        """The columns of a table without time."""
        if (key := ("columns", path, repr(adapter))) not in self.opened:
            self.opened[key] = adapter.read_columns(path)
        return self.opened[key]

    def _contents(self, adapter: Adapter, paths: list[Path]) -> dict[Path, Mapping[str, Series]]:
        contents = {}
        for path in paths:
            if (key := (path, repr(adapter))) not in self.opened:
                with about(path):
                    self.opened[key] = adapter.read(path)
            contents[path] = self.opened[key]
        return contents
