"""From a table's body to its series: wide, long, or with hours, days or months as columns."""

import collections
import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader, distinct
from forebay_adapters.tables.across import Across, Spread, time_across
from forebay_adapters.tables.axis import find_column
from forebay_adapters.tables.blocks import filled_down, titled_blocks
from forebay_adapters.tables.body import Body
from forebay_adapters.tables.headers import Heading, common_unit, day_families, split_unit
from forebay_adapters.tables.keys import Keys
from forebay_adapters.tables.numbers import Numbers, unit_in_cells
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.preamble import coded_units, stated_gaps, stated_name_and_unit
from forebay_adapters.tables.sheet import clean, letter
from forebay_adapters.tables.summer_time import standard_time


class Column(NamedTuple):
    """Values for some rows of the body: a row of them for each, if time also runs across."""

    heading: Heading
    read: Callable[[np.ndarray], np.ndarray]
    aliases: tuple[str, ...] = ()


def add_series(catalogue: Catalogue, body: Body, options: TableOptions, titles: list[str]) -> None:
    shape = _Shape(body, options, titles)
    finder, across = shape.finder, shape.across
    if options.names_from is None:
        keys = finder.find()
    else:
        names = [options.names_from] if isinstance(options.names_from, str) else options.names_from
        keys = [_column(body, name) for name in names]
        body.columns |= {j: cells for j in keys if (cells := filled_down(body, j)) is not None}
    differing = " or ".join(f"'{body.header.names[j] or letter(j)}'" for j in finder.differing(keys))
    advice = f"rows of the same time differ in {differing}. If they are separate series, name it in `names_from`."
    shape.add(catalogue, keys, across, warning=advice if differing else "")

    @functools.cache
    def unlisted() -> Catalogue:
        """Names for other ways to cut the table: the columns beside the days, and rows that are not told apart."""
        more = Catalogue()
        coarse = finder.evident(flags=not keys) if options.names_from is None else keys
        if coarse != keys or finder.blocks is not None:
            example = next(iter(catalogue))
            mixed = f"a name is used that mixes the rows of several series. Name one of them, such as '{example}'."
            for own in (across, None) if across else (None,):
                with contextlib.suppress(fb.InputError):
                    shape.add(more, coarse, own, blocks=False, warning=mixed if len(coarse) <= len(keys) else "")
        if across:
            shape.add(more, keys, None)
        return more

    def fallback(name: str) -> Reader | None:
        return unlisted().reader(name)

    catalogue.fallback = fallback


class _Shape:
    """The columns of a body and their units, to be cut into series by any keys."""

    def __init__(self, body: Body, options: TableOptions, titles: list[str]) -> None:
        self.body, self.options, self.titles = body, options, titles
        preamble = body.header.preamble
        missing = [*options.missing, *stated_gaps(preamble)]
        self.numbers = Numbers(body.sheet, list(body.columns.values()), options.decimal_sign, missing)
        self.numeric = [j for j, cells in body.columns.items() if self.numbers.is_numeric(cells)]
        self.unit = common_unit(titles, body.sheet.name) or stated_name_and_unit(preamble)[1]
        self.across = time_across(body, self.numeric, self.numbers)
        spread = {j for places in self.across.families.values() for j in places} if self.across else set()
        if self.across:  # the days' flags are no keys either
            spread |= {j for places in day_families(body.header.names).values() for j in places}
        blocks, self.block_units = titled_blocks(body, self.numeric)
        self.finder = Keys(body, [j for j in body.columns if j not in spread], self.numeric, blocks, bool(spread))

    def add(
        self, catalogue: Catalogue, keys: list[int], across: Across | None, blocks: bool = True, warning: str = ""
    ) -> None:
        body, groups = self.body, self.finder.groups(keys, blocks)
        stacked = blocks and self.finder.blocks is not None
        columns = self._spread_columns(across, stacked) if across else self._own_columns(keys, groups)
        if not columns:
            raise body.sheet.problem("There is no column of numbers beside the time. Check `separator` and `decimal`.")
        spread, warnings = across.spread if across else None, (warning,) * bool(warning)
        notes = [f"a plain name stands for '{columns[0].heading.name}'. For another column write column@name."]
        notes *= bool(keys or stacked) and len(columns) > 1
        for label, rows in groups.items():
            blank = functools.cache(functools.partial(_blank_rows, columns, rows))
            shared = functools.cache(functools.partial(self._unit_of, rows, keys, stacked))
            for i, column in enumerate(columns):
                name, unit, written = column.heading
                reader = functools.partial(
                    _series, body, column, rows, unit or shared(), spread, blank, self.options, notes, warnings
                )
                names = [written, *column.aliases]
                if not (keys or stacked):
                    catalogue.add(name, reader, *names)
                elif i == 0 and (stacked or not all(j in self.numeric for j in keys)):
                    catalogue.add(label, reader, *(f"{other}@{label}" for other in (name, *names)))
                else:
                    catalogue.add(f"{name}@{label}", reader, *(f"{other}@{label}" for other in names))

    def _read(self, j: int, rows: np.ndarray) -> np.ndarray:
        body = self.body
        return self.numbers.read(
            body.columns[j][rows], body.header.heading(j).name or f"column {j + 1}", body.lines[rows]
        )

    def _spread_columns(self, across: Across, stacked: bool) -> list[Column]:
        def read(places: list[int], rows: np.ndarray) -> np.ndarray:
            return np.column_stack([self._read(j, rows) for j in places])

        title = "" if stacked else re.sub(r"\s*\b\d{4}\b", "", split_unit(next(iter(self.titles), ""))[0]).strip()
        return [
            Column(
                Heading(*split_unit(name), name) if name else Heading(title or "value", "", "value"),
                functools.partial(read, places),
            )
            for name, places in across.families.items()
        ]

    def _own_columns(self, keys: list[int], groups: dict[str, np.ndarray]) -> list[Column]:
        body = self.body
        typed = {j: unit_in_cells(cells) for j, cells in body.columns.items() if j not in keys}
        kept = [j for j in typed if (j in self.numeric or typed[j]) and not _is_clutter(body, j)]
        headings = [(h := body.header.heading(j))._replace(unit=typed[j] or h.unit) for j in kept]
        counts = collections.Counter(h.name for h in headings)
        names = [h.name if counts[h.name] == 1 else h.written for h in headings]
        names = distinct([name or f"column {j + 1}" for name, j in zip(names, kept)])
        columns = [
            Column(h._replace(name=name), functools.partial(self._read, j), _literal_names(body, j))
            for j, h, name in zip(kept, headings, names)
        ]
        return _main_first(body, columns, kept, next(iter(groups.values())), self.options) if keys else columns

    def _unit_of(self, rows: np.ndarray, keys: list[int], stacked: bool) -> str:
        """The unit for these rows, where their column's heading has none."""
        body, blocks = self.body, self.finder.blocks
        if unit := _unit_in_rows(body, rows):
            return unit
        for heading, units in coded_units(body.header.preamble).items():
            named = [j for j in body.columns if fb.fold(body.header.names[j]) == heading]
            for j in named or [j for j in keys if {clean(c) for c in set(body.columns[j])} <= units.keys()]:
                codes = {clean(cell) for cell in set(body.columns[j][rows])}
                return units.get(codes.pop(), "") if len(codes) == 1 else ""
        if stacked and blocks is not None:
            return self.block_units[blocks[rows[0]]]
        return self.unit


def _literal_names(body: Body, j: int) -> tuple[str, ...]:
    if body.literal is None:
        return ()
    heading = body.literal.heading(j)
    return (heading.name, heading.written) if heading.name else (f"column {j + 1}",)


def _is_clutter(body: Body, j: int) -> bool:
    """A row counter, or a total."""
    name, cells = body.header.names[j], body.columns[j]
    if not name or name.startswith("Unnamed:"):
        counts = [clean(cell) for cell in cells[:20]]
        return j == 0 and any(counts == [str(i) for i in range(start, start + len(counts))] for start in (0, 1))
    return name == "Sum"


def _column(body: Body, name: str) -> int:
    column = find_column(body.sheet, np.array([body.header.names], object), name)
    if column not in body.columns:
        raise body.sheet.problem(f"The column '{name}' is the time, or not part of this table. Name another.")
    return column


def _main_first(
    body: Body, columns: list[Column], places: list[int], rows: np.ndarray, options: TableOptions
) -> list[Column]:
    """First the column that a plain name stands for. Not a station's code or position, which never changes."""
    if options.values_from:
        if (main := _column(body, options.values_from)) not in places:
            raise body.sheet.problem(f"The column '{options.values_from}' holds no numbers. Name another.")
    else:
        main = next((j for j in places if len(set(body.columns[j][rows])) > 1), next(iter(places), 0))
    return sorted(columns, key=lambda column: places[columns.index(column)] != main)


def _unit_in_rows(body: Body, rows: np.ndarray) -> str:
    for j, cells in body.columns.items():
        if fb.fold(body.header.names[j]) in ("unit", "units", "unidad", "unidades"):
            found = {clean(cell) for cell in set(cells[rows])} - {""}
            if len(found) > 1:
                raise body.sheet.problem(f"One series has the units {' and '.join(sorted(found))}. Convert it to one.")
            return "".join(found)
    return ""


def _blank_rows(columns: list[Column], rows: np.ndarray) -> np.ndarray:
    """Where no column has a value, as in the hour that summer time skips."""
    blank: Any = True
    for column in columns:
        try:
            blank = blank & np.isnan(column.read(rows)).ravel()
        except fb.InputError:  # that column reports its own fault when it is read
            continue
        if not blank.any():
            break
    return blank


def _series(
    body: Body,
    column: Column,
    rows: np.ndarray,
    unit: str,
    spread: Spread | None,
    blank: Callable[[], np.ndarray],
    options: TableOptions,
    remarks: list[str],
    warnings: tuple[str, ...],
) -> fb.Series:
    values, times, lines = column.read(rows), body.times[rows], body.lines[rows]
    if spread:
        times, lines, values = spread(times).ravel(), np.repeat(lines, values.shape[1]), values.ravel()
    notes, keep = [*body.sheet.notes, *remarks], ~np.isnat(times)
    if times.dtype.kind == "M" and body.zone is None and keep.all() and (times != times.astype("M8[D]")).any():
        asked = False if options.summer_time is None and body.keeps_one_clock else options.summer_time
        times, keep = standard_time(times, blank(), asked, notes.append)
    kept_lines = None if body.sheet.across else lines[keep]
    return fb.Series(
        times[keep],
        values[keep],
        unit,
        origin=body.sheet.origin,
        lines=kept_lines,
        notes=tuple(dict.fromkeys(notes)),
        warnings=(*dict.fromkeys(body.sheet.warnings), *warnings),
        zone=body.zone,
    )
