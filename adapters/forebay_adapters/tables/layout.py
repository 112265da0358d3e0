"""What is on a sheet: tables of series, or one plain table of columns."""

import functools

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables.axis import Axis, find_axes, is_date
from forebay_adapters.tables.body import check_fields, read_body
from forebay_adapters.tables.headers import Header, is_summary
from forebay_adapters.tables.numbers import Numbers, looks_numeric, unit_in_cells
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.shapes import add_series
from forebay_adapters.tables.sheet import HEAD, Sheet, clean, is_blank, is_comment


class NoTimeError(fb.PlaceError):
    """A sheet with no time on it, which in a workbook may be a cover or a chart."""


def time_series(sheet: Sheet, options: TableOptions) -> tuple[Catalogue, list[str]]:
    """The series on a sheet, and the titles above them."""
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
            "Values that repeat each year go in the study itself, as {monthly: [...], unit: ...}."
        )
        raise NoTimeError(sheet.origin, message) if sheet.origin else sheet.problem(message)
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
    return catalogue, titles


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


def plain_columns(sheet: Sheet, options: TableOptions) -> Catalogue:
    """A table without time, under a row of names."""
    start = int(np.searchsorted(sheet.lines, options.header_row or 0, side="right"))
    counts = {
        i: sum(map(looks_numeric, row))
        for i, row in enumerate(sheet.cells[: start + HEAD])
        if i >= start and not is_comment(row)
    }
    numeric = [count for count in counts.values() if count]
    if not numeric:
        raise sheet.problem("There are no rows of numbers. Check the file, its `separator` and its `sheet`.")
    widths = {i: sum(not is_blank(cell) for cell in sheet.cells[i]) for i in counts}
    full = np.median([widths[i] for i, count in counts.items() if count])
    names = next((i for i in counts if not counts[i] and widths[i] >= full), -1)  # numbers above it are a title's
    first = next((i for i, count in counts.items() if count and i > names), next(i for i in counts if counts[i]))
    header = Header(sheet, first, [], options.header_row)
    columns, lines = sheet.columns(first)
    texts = [cells for cells in columns if cells.dtype != float]
    rows = np.flatnonzero(lines <= (options.last_row or lines[-1]))
    has_number = np.any([~np.isnan(c) if c.dtype == float else [*map(looks_numeric, c)] for c in columns], axis=0)
    labelled = [bool(row) and (is_comment(row) or is_summary(row[0])) for row in zip(*texts)] or [False] * len(lines)
    rows = rows[(has_number & ~np.array(labelled))[rows]]
    if not len(rows):
        raise sheet.problem("There are no rows of numbers. Check `header_row` and `last_row`.")
    check_fields(sheet, header, first, rows)
    numbers = Numbers(sheet, [cells[rows] for cells in columns], options.decimal_sign, options.missing)

    def column(j: int, name: str, unit: str) -> fb.Series:
        values = numbers.read(columns[j][rows], name, lines[rows])
        return fb.Series(
            np.empty(0, "M8[s]"),
            values,
            unit_in_cells(columns[j][rows]) or unit,
            origin=sheet.origin,
            lines=lines[rows],
        )

    catalogue, headings = Catalogue(), [header.heading(j) for j in range(len(columns))]
    # In `flow[3]` the brackets hold an index, and no unit.
    headings = [h._replace(name=h.written, unit="") if h.unit.isdecimal() else h for h in headings]
    for j, (name, heading) in enumerate(
        zip(distinct([h.name or f"column {j + 1}" for j, h in enumerate(headings)]), headings)
    ):
        bracketed = heading.unit if heading.name != heading.written or header.units[j] else ""
        catalogue.add(name, functools.partial(column, j, name, bracketed), heading.written)
    return catalogue
