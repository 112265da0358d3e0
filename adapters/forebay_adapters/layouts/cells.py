"""Dates and numbers, by the general reader's rules. An agency's habits settle what those leave open."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.layouts.column import Column
from forebay_adapters.layouts.grid import Grid
from forebay_adapters.tables.dates import assemble, read_stamps
from forebay_adapters.tables.numbers import Numbers
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.sheet import Sheet


def read_times(
    cells: np.ndarray, lines: np.ndarray, attempts: Sequence[TableOptions], note: Callable[[str], None]
) -> tuple[np.ndarray, int | None]:
    """The times and their zone, by the first settings that fit every row."""
    faults = []
    for options in attempts:
        notes: list[str] = []
        try:
            times, zone = read_stamps(cells, options, notes.append).settled(
                options.sampling == "instants", notes.append
            )
        except fb.InputError as error:
            faults.append((len(cells) - 0.5, error))
            continue
        if not len(bad := np.flatnonzero(np.isnat(times))):
            for text in notes:
                note(text)
            return times, zone
        message = f"'{cells[bad[0]]:.40}' is not a date or time. Correct it, or set `date_format` or `last_row`."
        faults.append((len(bad), fb.PlaceError(f"line {lines[bad[0]]}", message)))
    raise min(faults, key=lambda fault: fault[0])[1]


def whole_numbers(cells: np.ndarray, lines: np.ndarray, what: str, low: int, high: int) -> np.ndarray:
    """A part of a date, such as the year."""
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    if len(bad := np.flatnonzero(~((values >= low) & (values <= high) & (values == np.floor(values))))):
        raise fb.PlaceError(f"line {lines[bad[0]]}", f"'{cells[bad[0]]:.40}' is not {what}. Correct it.")
    return values.astype(int)


def existing(times: np.ndarray, lines: np.ndarray) -> np.ndarray:
    if np.isnat(times).any():
        raise fb.PlaceError(f"line {lines[np.isnat(times).argmax()]}", "The calendar has no such day. Correct it.")
    return times


def dates_in(grid: Grid, *headings: str) -> np.ndarray:
    """From the columns of the year, and perhaps the month and the day."""
    limits = (("a year", 1, 9999), ("a month", 1, 12), ("a day", 1, 31))
    parts = [whole_numbers(grid.column(name), grid.lines, *limit) for name, limit in zip(headings, limits)]
    return existing(assemble(*parts), grid.lines)


def read_values(column: Column, stated: str | None, usual: str | None, gaps: Sequence[str]) -> np.ndarray:
    """`usual` is the agency's decimal sign. It does not hold once a spreadsheet has saved the file with the other."""
    sheet = Sheet.of_rows("", [], separator=";")  # beside semicolons, no sign is taken for granted

    def read(sign: str | None) -> np.ndarray:
        return Numbers(sheet, [column.cells], sign, gaps).read(column.cells, column.names[0], column.lines)

    if usual and not stated and {".": ",", ",": "."}[usual] not in "".join(column.cells):
        with contextlib.suppress(fb.InputError):
            return read(usual) / column.divisor
    return read(stated) / column.divisor
