"""Tables in a study: inline, from a file, or in another program's notation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from forebay import units
from forebay.components.fields import Value
from forebay.data.reading import about, match_name, no_such_column, pick
from forebay.errors import InputError, PlaceError, suggest
from forebay.files import fold
from forebay.model.scope import Scope

# What published tables call the columns that components ask for.
_OTHER_NAMES = {
    "level": "elevation, elev, elev., water level, pool elevation, water surface elevation, stage, cota, nivel, kote",
    "stage": "level, water level, elevation, gage height, gauge height, nivel",
    "volume": "storage, capacity, contents, vol, vol., volumen, volum",
    "area": "surface area, surface, superficie",
    "flow": "discharge, q, caudal, vazao",
}
_MEASURES = {"volume": "m3", "area": "m2", "flow": "m3/s"}  # whose unit alone tells what they are


class Table(dict[str, np.ndarray]):
    """Columns by name, each in the unit that the component asked for; `units` says which."""

    def __init__(self, value: Value) -> None:
        super().__init__()
        self.units: dict[str, str] = {}
        self._value = value
        self._written: dict[str, np.ndarray] = {}
        self._file_rows: list[str] = []

    def problem(self, message: str, column: str, row: int | None = None) -> InputError:
        if row is None or not self._file_rows:
            return self._value.problem(message, column, *([] if row is None else [row]))
        return self._value.problem(f"{self._file_rows[row]}: {message}")

    def rising(self, *columns: str, strictly: bool = True) -> None:
        """Refuse columns that do not rise. A table written from the top down is turned over."""
        for column in columns:
            downward = (np.diff(self[columns[0]]) < 0).all() and len(self[column]) > 1
            steps = np.diff(self[column]) * (-1 if downward and len(columns) > 1 else 1)
            if len(wrong := np.flatnonzero(steps <= 0 if strictly else steps < 0)):
                row = int(wrong[0]) + 1
                before, after = self._written[column][row - 1 : row + 1]
                raise self.problem(
                    f"The {column} must rise from point to point, but goes from {before:g} to {after:g}. "
                    "Correct the value, or sort the points.",
                    column,
                    row,
                )
        if self[columns[0]][0] > self[columns[0]][-1]:
            self._file_rows.reverse()
            for columns_of in (self, self._written):
                columns_of.update({name: values[::-1] for name, values in columns_of.items()})


def read_table(scope: Scope, value: Value, wanted: dict[str, str | None]) -> Table:
    table = Table(value)
    raw = {"table": value.raw} if isinstance(value.raw, str) else value.raw
    if not isinstance(raw, dict):
        raise value.problem(
            f"This should be a table. Write {{{', '.join(f'{c}: [...]' for c in wanted)}, units: ...}}."
        )
    raw = dict(raw)
    if "table" in raw:
        if (pasted := scope.checker.expression(value, str(raw.pop("table")))) is None:
            raise value.problem("This is not a table in any notation that Forebay knows. Give the columns as lists.")
        raw = pasted | raw
    stated = raw.pop("units", {})
    if not isinstance(stated, dict):
        raise value.problem("Give a unit for each column, like {level: m, volume: hm3}.", "units")
    for key in [*stated, *(() if "file" in raw else raw)]:
        if key not in wanted:
            keys = ("units", key) if key in stated else (key,)
            raise value.problem(f"Unknown key '{key}'. {suggest(key, [*wanted, 'units', 'file'])}", *keys)
    found = (
        _from_file(scope, table, raw, wanted) if "file" in raw else {c: numbers_and_unit(value, raw[c], c) for c in raw}
    )
    for column, target in wanted.items():
        if column not in found:
            if column in value.kind.optional:
                continue
            raise value.problem(f"The column '{column}' is missing. Add it.")
        numbers, unit = found[column]
        if "file" not in raw and unit and column in stated:
            try:
                numbers = units.convert(numbers, unit, str(stated[column]))
            except InputError as error:
                raise value.problem(f"Column '{column}': {error} Give one unit.", "units", column) from None
        unit = str(stated.get(column, unit))
        try:
            table[column] = units.convert(numbers, unit, unit if target is None else target)
        except InputError as error:
            raise value.problem(f"Column '{column}': {error} Set it under `units`.", "units", column) from None
        table._written[column], table.units[column] = numbers, unit if target is None else target
    if len({len(column) for column in table.values()}) != 1 or len(next(iter(table.values()))) < 2:
        sizes = ", ".join(f"{name} has {len(column)}" for name, column in table.items())
        raise value.problem(f"Every column needs the same number of points, at least two: {sizes}. Complete them.")
    return table


def numbers_and_unit(value: Value, items: Any, *keys: str | int) -> tuple[np.ndarray, str]:
    """A list of numbers, or of quantities, in the unit of the first that has one."""
    if not isinstance(items, list):
        raise value.problem(f"{items!r:.60} should be a list. Write it like [1, 2, 3].", *keys)
    unit = next((parts[1] for item in items if (parts := units.split_quantity(item)) and parts[1]), "")
    numbers = []
    for i, item in enumerate(items):
        try:
            numbers.append(units.quantity(item, unit))
        except InputError as error:
            why = str(error)
            if isinstance(item, str) and item.isidentifier():
                why += " This list takes no names: to search values by month, give a variable `per: month`."
            raise value.problem(why, *keys, i) from None
    return np.array(numbers), unit


def _from_file(
    scope: Scope, table: Table, raw: dict[str, Any], wanted: dict[str, str | None]
) -> dict[str, tuple[np.ndarray, str]]:
    value = table._value
    adapter, paths = scope.data.sources.adapter({key: raw[key] for key in raw if key not in wanted}, value.at)
    path, found = paths[0], {}
    with about(path):
        contents = scope.data.sources.columns(adapter, path)
        names = {column: str(raw.get(column, column)) for column in wanted}
        known = [column for column in wanted if match_name(names[column], contents)]
        if len(known) < 2 or wanted.keys() - {*known, *value.kind.optional}:
            for column in [column for column in wanted if column not in (*known, *raw)]:
                taken = {match_name(name, contents) for name in names.values()}
                names[column] = _by_meaning(column, [name for name in contents if name not in taken]) or column
        for column, name in names.items():
            if (series := pick(contents, name)) is not None:
                found[column] = (
                    replace(series, unit=name) if not series.unit and _is_unit_of(name, wanted[column]) else series
                )
            elif column in raw or column not in value.kind.optional:
                missing = no_such_column(name, path.name, list(contents))
                raise InputError(f"{missing} Name it beside `file`, as `{column}: NAME`.")
    present = ~np.isnan([series.values for series in found.values()])
    first = next(iter(found.values()))
    lines = np.arange(len(first.values)) + 2 if first.lines is None else first.lines
    origin = ", ".join(filter(None, [path.name, first.origin]))
    if len(partial := np.flatnonzero(present.any(axis=0) & ~present.all(axis=0))):
        raise value.problem(f"{origin}, line {lines[partial[0]]}: A value is missing. Fill it in, or remove the row.")
    table._file_rows = [f"{origin}, line {line}" for line in lines[present.all(axis=0)]]
    return {column: (series.values[present.all(axis=0)], series.unit) for column, series in found.items()}


def _by_meaning(column: str, names: list[str]) -> str | None:
    """The file's column for `column`: by another of its names, or by a heading that is only its unit."""
    others = [fold(name) for name in _OTHER_NAMES.get(column, "").split(", ") if name]
    named = [name for name in names if fold(name) in others]
    if len(named) > 1:
        raise InputError(f"The {column} could be {' or '.join(map(repr, named))}. Name one, as `{column}: NAME`.")
    return next(iter(named or [name for name in names if _is_unit_of(name, _MEASURES.get(column))]), None)


def _is_unit_of(heading: str, unit: str | None) -> bool:
    return bool(unit) and units.is_unit(heading) and units.convertible(heading, unit or "")


def read_column(scope: Scope, value: Value) -> tuple[np.ndarray, str]:
    """The numbers of an undated column, `{file: ..., column: ...}`, and their unit."""
    options = {key: item for key, item in value.raw.items() if key != "column"}
    adapter, paths = scope.data.sources.adapter(options, value.at)
    with about(paths[0]):
        contents = scope.data.sources.columns(adapter, paths[0])
        if "column" not in value.raw and len(contents) > 1:
            raise InputError(
                f"There are several columns. Name one beside `file`, as `column: NAME`. {suggest('', contents)}"
            )
        name = str(value.raw.get("column", next(iter(contents), "")))
        if (series := pick(contents, name)) is None:
            raise no_such_column(name, paths[0].name, list(contents))
        values = series.values[: np.flatnonzero(~np.isnan(series.values)).max(initial=-1) + 1].copy()
        if len(gaps := np.flatnonzero(np.isnan(values))):
            line = gaps[0] + 1 if series.lines is None else series.lines[gaps[0]]
            raise PlaceError(f"line {line}", "A value is missing. Fill it in.")
    return values, series.unit if adapter.unit is None else adapter.unit
