"""What is on a sheet: tables of series, beside or below one another."""

import contextlib
import re

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables.axis import Axis, find_axes, is_date, looks_like_time
from forebay_adapters.tables.below import ANOTHER_TABLE, Below
from forebay_adapters.tables.body import read_body
from forebay_adapters.tables.numbers import looks_numeric
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.shapes import add_series
from forebay_adapters.tables.sheet import HEAD, Sheet, clean, is_blank

MOST_TABLES = 100


class NoTimeError(fb.PlaceError, fb.NoDatesError):
    """A sheet with no time on it, which in a workbook may be a cover or a chart."""


def time_series(sheet: Sheet, options: TableOptions) -> tuple[Catalogue, list[str]]:
    """The series on a sheet, and the titles above them."""
    if sheet.bulk and options.header_row and options.header_row > HEAD / 2:  # only the top has been split
        sheet = sheet.from_line(options.header_row)
    catalogue, titles, below = _side_by_side(sheet, options)
    part, further = sheet, options.model_copy(update={"header_row": None, "time": None})
    for _ in range(MOST_TABLES):
        if below is None:
            return catalogue, titles
        line, timed, more = below.line, below.timed, None
        place = f"{'row' if sheet.name else 'line'} {line}"
        if timed is not False and not options.header_row:
            part = part.from_line(line)
            with contextlib.suppress(NoTimeError if timed else fb.InputError):
                more, _, below = _side_by_side(part, further) if _has_dates(part, further) else (None, [], None)
        if more is None and timed and not options.header_row:
            raise sheet.problem(ANOTHER_TABLE, line)
        if more is None:
            sheet.notes.append(f"another table, from {place}, is left out. To read that one, set `header_row`.")
            return catalogue, titles
        for name, unique in zip(more, distinct([*catalogue, *more])[len(catalogue) :]):
            while unique in catalogue.readers:
                unique = re.sub(r"\d+(?=\)$)", lambda count: str(int(count[0]) + 1), unique)
            catalogue.add(unique, more.readers[name])
            if unique != name:
                sheet.warnings.append(f"the table from {place} also has '{name}', which is read apart as '{unique}'.")
    raise sheet.problem(f"There are more than {MOST_TABLES} tables below one another. Split the file.")


def _has_dates(sheet: Sheet, options: TableOptions) -> bool:
    """Whether a table has times on two rows at least."""
    return any(
        sum(looks_like_time(cell) for cell in sheet.cells[axis.first :, min(axis.columns.values())][:HEAD]) > 1
        for axis in find_axes(sheet, options)
    )


def _side_by_side(sheet: Sheet, options: TableOptions) -> tuple[Catalogue, list[str], Below | None]:
    axes = [] if options.time_across else find_axes(sheet, options)
    titles: list[str] = []
    if options.time_across is not False and not options.time and (row := _time_row(sheet, options, axes)) is not None:
        titles = [text for above in sheet.cells[:row] if (text := " ".join(filter(None, map(clean, above))))]
        sheet, options = (
            sheet.transposed(row),
            options.model_copy(update={"header_row": None, "last_row": None}),
        )
        first = next(i for i, cell in enumerate(sheet.cells[:, 0]) if is_date(cell, options) or _is_year(cell))
        axes = [Axis(first, {"date" if is_date(sheet.cells[first, 0], options) else "year": 0})]
    if not axes:
        message = (
            "No dates were found. Name the time column with `time`, and if need be its `date_format` or `time_unit`. "
            "Values that repeat each year go in the study itself, as {monthly: {file: ...}, unit: ...} or `daily`."
        )
        raise NoTimeError(sheet.origin, message) if sheet.origin else fb.NoDatesError(message)
    starts = [0, *(min(axis.columns.values()) for axis in axes[1:]), sheet.cells.shape[1]]
    if options.time:  # the other tables still mark where this one ends
        own = min(axes[0].columns.values())
        others = [min(axis.columns.values()) for axis in find_axes(sheet, options.model_copy(update={"time": None}))]
        starts = [own * any(j < own for j in others), min((j for j in others if j > own), default=starts[-1])]
    bodies = [read_body(sheet, axis, range(a, z), options) for axis, a, z in zip(axes, starts, starts[1:])]
    bodies.sort(key=lambda body: -len(body.times))
    catalogue, titles = Catalogue(), titles or bodies[0].header.titles
    add_series(catalogue, bodies[0], options, titles)
    for body in bodies[1:]:
        beside = Catalogue()
        add_series(beside, body, options, titles)
        if any(name in catalogue for name in beside) and len(body.times) < len(bodies[0].times) / 2:
            sheet.notes.append("a shorter table with the same names is left out. To read that one, set `time`.")
            continue
        for name, unique in zip(beside, distinct([*catalogue, *beside])[len(catalogue) :]):
            catalogue.add(unique, beside.readers[name])
    return catalogue, titles, bodies[0].below


def _is_year(cell: object) -> bool:
    return (text := clean(cell)).isdecimal() and len(text) == 4 and 1800 <= int(text) <= 2300


def _time_row(sheet: Sheet, options: TableOptions, axes: list[Axis]) -> int | None:
    """A row of times with more of them than any column has."""
    down = max(
        (sum(not is_blank(c) for c in sheet.cells[a.first : a.first + HEAD, min(a.columns.values())]) for a in axes),
        default=0,
    )
    down = (
        min(down, 1)
        if axes
        and all(
            "date" in a.columns
            and not any(is_date(c, options) for c in sheet.cells[a.first + 1 : a.first + 9, a.columns["date"]])
            for a in axes
        )
        else down
    )
    if sheet.bulk or (axes and down > 1):
        return None
    for i, row in enumerate(sheet.cells[:60]):
        cells = [cell for cell in row[:HEAD] if not is_blank(cell)]
        years = [int(clean(cell)) for cell in cells if _is_year(cell)]
        count = sum(is_date(cell, options) for cell in cells) or len(years) * bool((np.diff(years) == 1).all())
        if (
            count >= max(2, len(cells) / 2)
            and i + 1 < len(sheet.cells)
            and not (axes and any(map(looks_numeric, cells)) and not years)
        ):
            return i
    return None
