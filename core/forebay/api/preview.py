"""Reading a file outside any study, to see what Forebay makes of it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forebay import units
from forebay.components.adapter import Series
from forebay.data import zones
from forebay.data.reading import about, match_name, no_such_column
from forebay.data.sources import Sources
from forebay.errors import InputError, NoDatesError
from forebay.registry import Plugins, Registry
from forebay.study.checker import Checker
from forebay.study.document import Document, plain


class Preview:
    """The contents of the files that a path or pattern names."""

    def __init__(self, file: Any, options: Mapping[str, Any], plugins: Plugins = ()) -> None:
        checker = Checker(Document({}, {}), registry := Registry(plugins))
        self._contents: dict[Path, Mapping[str, Series]] = {}
        self._undated = ""
        with checker.catching(()):
            try:
                self._adapter, paths = Sources(checker, [Path()]).adapter(plain({**options, "file": file}), ())
            except InputError as error:  # no key called `file` was written here
                raise InputError(str(error), () if error.at == ("file",) else error.at) from None
        checker.finish()
        self.format = registry.type_of(self._adapter)
        for path in paths:
            with about(path):
                self._contents[path] = self._read(path, undated=len(paths) == 1)
        self.names = list(dict.fromkeys(name for content in self._contents.values() for name in content))
        self._listed = set(self.names)
        self.label = paths[0].name if len(paths) == 1 else f"{paths[0].name} and {len(paths) - 1} more"

    def _read(self, path: Path, undated: bool) -> Mapping[str, Series]:
        try:
            return self._adapter.read(path)
        except NoDatesError as error:
            with contextlib.suppress(InputError):  # a column of text may be dates that were not understood
                if undated and dict(columns := self._adapter.read_columns(path)):
                    self._undated = f"these numbers can serve as a curve or a profile, but not under `data`. {error}"
                    return columns
            raise

    def series(self, name: str) -> tuple[str, Series]:
        """A series, joined across the files, under the name that they give it."""
        parts, found = [], name
        for path, content in self._contents.items():
            with about(path):
                if (
                    own := match_name(name, content if name in self._listed else list(content))
                    or match_name(name, content)
                ) is not None:
                    parts.append(content[found := own])
        if not parts:
            raise no_such_column(name, self.label, self.names)
        if self._undated:
            parts = [replace(parts[0], times=np.arange(len(parts[0].values)), warnings=(self._undated,))]
        for part in parts:
            if part.repeats and len(np.unique(part.times)) < len(part.times):
                raise InputError(f"{self.label}: {part.repeats}")
        by_column = self._adapter.units
        stated = by_column.get(match_name(found, by_column) or "", self._adapter.unit)
        zone = zones.likeliest(part.zone for part in parts)
        return found, Series(
            np.concatenate([zones.times_in(part, zone) for part in parts]),
            np.concatenate([_in_unit(part, parts[0].unit, stated) for part in parts]),
            parts[0].unit if stated is None else stated,
            self._adapter.sampling or parts[0].sampling,
            parts[0].origin,
            notes=tuple(dict.fromkeys(note for part in parts for note in (*part.warnings, *part.notes))),
            zone=zone,
        )

    def frame(self, select: Sequence[str] = ()) -> pd.DataFrame:
        found = dict(self.series(name) for name in select or self.names)
        first = next(iter(found.values()), Series(np.empty(0, "M8[s]"), np.empty(0)))
        if all(np.array_equal(series.times, first.times) for series in found.values()):
            frame = pd.DataFrame({name: series.values for name, series in found.items()}, pd.Index(first.times))
        else:  # number the repeats of each time, so that they line up and none is lost
            columns = {name: pd.Series(series.values, series.times) for name, series in found.items()}
            numbered = {name: c.set_axis([c.index, c.groupby(level=0).cumcount()]) for name, c in columns.items()}
            frame = pd.concat(numbered, axis=1, sort=True).droplevel(1)
        frame = frame.sort_index(kind="stable").rename_axis("row" if first.times.dtype.kind == "i" else "time")
        frame.attrs = {
            "units": {name: series.unit for name, series in found.items()},
            "notes": list(dict.fromkeys(note for series in found.values() for note in series.notes)),
        }
        return frame


def _in_unit(series: Series, first: str, stated: str | None) -> np.ndarray:
    return (
        series.values
        if stated is not None or series.unit == first
        else units.convert(series.values, series.unit, first)
    )


def read(file: Any, *, select: Sequence[str] = (), plugins: Plugins = (), **options: Any) -> pd.DataFrame:
    """The series in a file, in its own units, which are in `attrs["units"]`.

    `file` is a path or a pattern, and `options` are those of an entry under `data`, such as `sheet`.
    """
    return Preview(file, options, plugins).frame([select] if isinstance(select, str) else select)
