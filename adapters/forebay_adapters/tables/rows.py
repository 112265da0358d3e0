"""An undated table that is laid along rows, each led by its name and perhaps its unit."""

import functools
import itertools

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables.headers import split_unit
from forebay_adapters.tables.numbers import Numbers, looks_numeric
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.sheet import Sheet, clean, is_blank, is_comment


def plain_rows(sheet: Sheet, options: TableOptions) -> Catalogue | None:
    """The rows, if the table is wider than it is tall and has no row of names above it."""
    if sheet.bulk or options.header_row:
        return None
    rows, most = [], 0
    for i, row in enumerate(sheet.cells):
        filled = [] if is_comment(row) else [cell for cell in row if not is_blank(cell)]
        if (count := sum(map(looks_numeric, filled))) > 1:
            rows.append(i)
            most = max(most, count)
        elif len(filled) > 1:  # a row of names
            return None
    if not 0 < len(rows) < most:
        return None
    labels = [[*itertools.takewhile(lambda cell: not looks_numeric(cell), sheet.cells[i])] for i in rows]
    start = min(map(len, labels))
    numbers = Numbers(sheet, [sheet.cells[i, start:] for i in rows], options.decimal_sign, options.missing)

    def read(i: int, name: str, unit: str) -> fb.Series:
        lines = np.full(sheet.cells.shape[1] - start, sheet.lines[i])
        values = numbers.read(sheet.cells[i, start:], name, lines)
        return fb.Series(np.empty(0, "M8[s]"), values, unit, origin=sheet.origin, lines=lines)

    words = [[clean(cell) for cell in label if not is_blank(cell)] or [f"row {k}"] for k, label in enumerate(labels, 1)]
    catalogue, headings = Catalogue(), [split_unit(first) for first, *_ in words]
    for i, name, (_, unit), said in zip(rows, distinct([name for name, _ in headings]), headings, words):
        beside = next((text for word in said[1:] if fb.is_unit(text := word.strip("()[]"))), "")
        catalogue.add(name, functools.partial(read, i, name, unit or beside), said[0])
    return catalogue
