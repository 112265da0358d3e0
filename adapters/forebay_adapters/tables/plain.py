"""A table without time."""

import functools

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables.body import check_fields
from forebay_adapters.tables.headers import Header, is_summary
from forebay_adapters.tables.numbers import Numbers, looks_numeric, unit_in_cells
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.rows import plain_rows
from forebay_adapters.tables.sheet import HEAD, Sheet, is_blank, is_comment


def plain_columns(sheet: Sheet, options: TableOptions) -> Catalogue:
    """A table without time, whichever way it lies."""
    if (rows := plain_rows(sheet, options)) is None:
        return _columns(sheet, options)
    rows.fallback = lambda name: _columns(sheet, options).reader(name) if name.startswith("column ") else None
    return rows


def _columns(sheet: Sheet, options: TableOptions) -> Catalogue:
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
    columns, lines = sheet.columns(first, exact=True)  # a solution must score the same in a table of any length
    texts = [cells for cells in columns if cells.dtype != float]
    rows = np.flatnonzero(lines <= (options.last_row or lines[-1]))
    has_number = np.zeros(len(lines), bool)
    for cells in columns:
        rest = cells[~has_number]
        has_number[~has_number] = ~np.isnan(rest) if rest.dtype == float else [*map(looks_numeric, rest)]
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
