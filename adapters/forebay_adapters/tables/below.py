"""Where a table ends because another begins below it."""

from typing import Any, NamedTuple

import numpy as np

from forebay_adapters.tables.axis import looks_like_time
from forebay_adapters.tables.headers import Header, is_summary
from forebay_adapters.tables.numbers import is_missing, looks_numeric
from forebay_adapters.tables.roles import role_of
from forebay_adapters.tables.sheet import Sheet, clean, is_comment

ANOTHER_TABLE = "Another table seems to begin here. Set `last_row` for the first, or `header_row` for this one."


class Below(NamedTuple):
    end: int  # how many rows belong to the table above
    line: int  # of the header
    timed: bool | None  # whether its times are in the same column, if that is known


def row_texts(columns: list[np.ndarray], i: int) -> list[str]:
    return ["" if (cell := cells[i]) != cell else clean(cell) for cells in columns]


def top_rows(sheet: Sheet, header: Header) -> set[tuple[str, ...]]:
    """The rows of the header and above it, which files joined end to end repeat."""
    return {tuple(map(clean, row)) for row in sheet.cells[: min((header.row or 0) + 3, header.first)]}


def _is_word(cell: Any) -> bool:
    return not (is_missing(cell) or looks_numeric(cell) or looks_like_time(cell))


def table_below(
    sheet: Sheet, header: Header, columns: list[np.ndarray], lines: np.ndarray, key: int, untimed: np.ndarray | None
) -> Below | None:
    """The first header that is not this table's. `untimed` marks the rows with no time, if that is known."""
    if untimed is None:
        untimed = np.array([not clean(cell)[:1].isdecimal() for cell in columns[key]])
    if columns[key].dtype == float:
        return None
    known = top_rows(sheet, header)
    for i in np.flatnonzero(untimed & (columns[key] != "")).tolist():
        row = row_texts(columns, i)
        if not _is_word(row[key]) or is_comment(row) or is_summary(row[key]) or tuple(row) in known:
            continue
        before = row_texts(columns, i - 1) if i else []
        set_apart = not any(before) or is_comment(before)
        titled = bool(role_of(row[key])) or row[key] == header.names[key]
        words = sum(map(_is_word, row))
        if (words < 2 and not (titled and set_apart and sum(map(bool, row)) > 1)) or not i:
            continue
        if any(map(looks_numeric, row)) and not set_apart:
            continue
        next_timed = i + int(np.argmin(untimed[i:])) if not untimed[i:].all() else len(lines)
        following = [row_texts(columns, k) for k in range(i + 1, min(next_timed + 1, i + 40, len(lines)))]
        if any(texts[key] and texts == [*map(clean, sheet.cells[header.row or 0])] for texts in following):
            continue  # a title, above the same header again
        timed = next_timed < len(lines)
        if timed and not titled:
            continue  # perhaps a remark, with the same table going on below it
        if any(looks_numeric(cell) for texts in following for cell in texts):
            return Below(int(i), int(lines[i]), timed)
    return None
